package ingest

import (
	"cmp"
	"errors"
	"strings"
)

// detectFormat reads no more lines than it needs, and consumes none.
func detectFormat(input *lines, given Format) (Format, error) {
	if input.await(1) && isPacked(input.ahead[0].text) {
		return "", errors.New("this is a spreadsheet or a compressed file, not text: unpack it, or save it as CSV")
	}
	if given != "" && given != Auto {
		return given, nil
	}
	blank := true
	for n := 1; n <= maxAhead && input.await(n); n++ {
		text := trim(input.ahead[n-1].text)
		if isRemark(text) {
			continue
		}
		blank = false
		switch {
		case text[0] == '{' || strings.HasPrefix(text, "[{"):
			return JSONLines, nil
		case startsWithPair.MatchString(text) && !separatorHint.MatchString(text):
			return Pairs, nil
		case isInflux(text):
			return Influx, nil
		case findHeader(input.ahead[:n]).confirmed:
			return CSV, nil
		}
	}
	switch {
	case blank:
		return JSONLines, nil
	case findHeader(input.ahead).named > 1:
		return CSV, nil
	}
	return "", cmp.Or(input.err, errors.New(
		"cannot tell the format: want JSON lines, CSV with a header row, or line protocol; --format names it"))
}

// isPacked knows the first bytes of zip (xlsx, ods), gzip and xls files, as
// they look once read as Windows-1252.
func isPacked(firstLine string) bool {
	return strings.HasPrefix(firstLine, "PK\x03\x04") || strings.HasPrefix(firstLine, "\x1f‹") || strings.HasPrefix(firstLine, "ÐÏ\x11")
}
