# Writes the templates 0.html, 1.html, ... into `folder`: `pages` of them, each of which includes
# `fragments` of its own.
BEGIN {
    for (page = 0; page < pages; page++) {
        path = folder "/" page ".html"
        printf "<html><head><title>Page %d</title></head><body>\n", page >path
        for (i = 0; i < fragments; i++)
            printf "<div><!--# include virtual=\"/fragment/%d\" --></div>\n", page * fragments + i >path
        print "</body></html>" >path
        close(path)
    }
}
