\ Recognizers.
