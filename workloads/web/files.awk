# Writes the files 0.html, 1.html, ... into `folder`: `files` of them, of `mean` bytes on average.
# As many fall in each of six doublings of size. Steps of the golden ratio spread every run of
# numbers over them all, so a file's size has nothing to do with its popularity.
BEGIN {
    doublings = 6
    least = mean / 15.75 # the mean of 1.5, 3, 6, 12, 24 and 48
    for (text = "<p>A line of a page.</p>\n"; length(text) < 64 * least; )
        text = text text
    for (file = 0; file < files; file++) {
        place = (file + 1) * 0.6180339887498949
        size = least
        for (place = (place - int(place)) * doublings; place >= 1; place--)
            size *= 2
        path = folder "/" file ".html"
        printf "%s", substr(text, 1, int(size * (1 + place) + 0.5)) >path
        close(path)
    }
}
