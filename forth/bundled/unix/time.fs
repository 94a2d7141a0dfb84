\ Local time, on Linux. The interface is that of unix/time.fs by the authors of Gforth.

warnings @  base @  decimal  warnings off

c-library unix-time
  \c void *time_localtime_r(const void *, void *) __asm__("localtime_r");
  \c void time_tzset(void) __asm__("tzset");
  \c extern char *time_tzname[2] __asm__("tzname");
  \c extern long time_timezone __asm__("timezone");
  \c extern int time_daylight __asm__("daylight");
  c-function localtime_r time_localtime_r a a -- a
  c-function tzset time_tzset -- void
  c-variable tzname time_tzname
  c-value timezone time_timezone -- n
  c-value daylight time_daylight -- n
end-c-library

begin-structure tm
  lfield: tm_sec  lfield: tm_min  lfield: tm_hour  lfield: tm_mday  lfield: tm_mon  lfield: tm_year
  lfield: tm_wday  lfield: tm_yday  lfield: tm_isdst  field: tm_gmtoff  field: tm_zone
end-structure
tm buffer: tm1 ( -- addr )

: >date&time ( seconds -- second minute hour day month year )  \ The local time, from the seconds since 1970.
  { w^ seconds }  tzset  seconds tm1 localtime_r drop
  tm1 tm_sec sl@  tm1 tm_min sl@  tm1 tm_hour sl@  tm1 tm_mday sl@  tm1 tm_mon sl@ 1+  tm1 tm_year sl@ 1900 + ;

base !  warnings !
