/* The twin of words.fs. */
#include "common.h"

enum { TEXT = 60000, ENTRIES = 16384 };
static unsigned char text[TEXT];

static struct entry {
    cell length;
    const unsigned char *word;
    cell count;
} entries[ENTRIES];

static ucell hash(const unsigned char *word, cell length) {
    ucell x = 0x811c9dc5;
    for (cell i = 0; i < length; i++) x = (x ^ word[i]) * 16777619;
    return x;
}

static struct entry *lookup(const unsigned char *word, cell length) {
    for (ucell x = hash(word, length);; x++) {
        struct entry *entry = &entries[x & (ENTRIES - 1)];
        if (!entry->count) return entry;
        if (entry->length == length && !memcmp(entry->word, word, length)) return entry;
    }
}

static void count_words(const unsigned char *at, const unsigned char *end) {
    for (;;) {
        while (at < end && *at == ' ') at++;
        if (at == end) return;
        const unsigned char *word = at;
        while (at < end && *at != ' ') at++;
        struct entry *entry = lookup(word, at - word);
        entry->count++;
        entry->word = word;
        entry->length = at - word;
    }
}

int main(int argc, char **argv) {
    for (cell i = 0; i < TEXT; i++) {
        cell r = next_random() & 7;
        text[i] = r < 6 ? 'a' + r : ' ';
    }
    cell sum = 0;
    for (cell n = size(argc, argv); n > 0; n--) {
        memset(entries, 0, sizeof entries);
        count_words(text, text + TEXT);
        for (cell i = 0; i < ENTRIES; i++) sum = mix(sum, entries[i].count);
    }
    print(sum);
}
