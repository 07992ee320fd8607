# Reads callgrind's dumps of main.cpp, which must be written with --compress-strings=no. It fails if C++ takes more than
# a few instructions over C, if it leaves the library's short cut for plain orders, or if reading allocates.
#
# It counts the instructions of the program itself, which are exact. The engine's vary with its state.

/^desc: Trigger:/ { name = $3 == "Client" ? $5 " " $6 : "" }
/^ob=/ { is_ours = /\/cost$/ }
/^fn=/ {
    is_harness = /count</
    if (/place_with_options/) is_read_in_full[name] = 1
    if (/^fn=(malloc|calloc|realloc|posix_memalign)/ && name ~ /^(poll|book)/) fail(name " allocates")
}
# The line after `calls=` has the cost of what was called.
/^[0-9+*-]/ && !follows_call && is_ours && !is_harness { own += $2 }
{ follows_call = /^calls=/ }
/^totals:/ {
    if (own > most[name]) most[name] = own
    own = 0
}

function fail(why) {
    print why
    failed = 1
}

END {
    count = split("buy place place_ioc poll book", calls)
    printf "%-10s %4s %4s\n", "call", "C", "C++"
    for (n = 1; n <= count; n++) {
        c = most[calls[n] " c"]
        cpp = most[calls[n] " c++"]
        printf "%-10s %4d %4d\n", calls[n], c, cpp
        if (c == 0 || cpp == 0) fail(calls[n] " was not counted")
        if (cpp - c > 4) fail(calls[n] " costs more through C++")
    }
    if (is_read_in_full["place c++"] || !is_read_in_full["place_ioc c++"]) fail("the short cut is misused")
    exit failed
}
