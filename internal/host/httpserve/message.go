package httpserve

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"maps"
	"net/textproto"
	"net/url"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	methodGet  = "GET"
	methodHead = "HEAD"
)

// The statuses that a page may give.
const (
	StatusOK          = 200
	StatusUnavailable = 503
)

// The statuses that the server gives by itself.
const (
	statusBadRequest       = 400
	statusUnauthorized     = 401
	statusNotFound         = 404
	statusMethodNotAllowed = 405
	statusMisdirected      = 421
	statusHeadersTooLarge  = 431
)

var reasonPhrases = map[int]string{
	StatusOK:               "OK",
	statusBadRequest:       "Bad Request",
	statusUnauthorized:     "Unauthorized",
	statusNotFound:         "Not Found",
	statusMethodNotAllowed: "Method Not Allowed",
	statusMisdirected:      "Misdirected Request",
	statusHeadersTooLarge:  "Request Header Fields Too Large",
	StatusUnavailable:      "Service Unavailable",
}

// dateLayout is HTTP's form of a time, which must be in UTC.
const dateLayout = "Mon, 02 Jan 2006 15:04:05 GMT"

// A Request is as much of an HTTP request as the guards and the pages need.
type Request struct {
	Method        string
	Host          string
	Path          string // decoded, and without the query
	Authorization string
}

// readRequest reads the first line and the headers of an HTTP/1 request (RFC 9112).
func readRequest(in *bufio.Reader) (Request, error) {
	lines := textproto.NewReader(in)
	first, err := lines.ReadLine()
	if err != nil {
		return Request{}, err
	}
	method, rest, _ := strings.Cut(first, " ")
	target, version, _ := strings.Cut(rest, " ")
	if version != "HTTP/1.1" && version != "HTTP/1.0" {
		return Request{}, errors.New("this server speaks only HTTP/1.1 and HTTP/1.0, without TLS")
	}
	address, err := url.ParseRequestURI(target)
	if err != nil {
		return Request{}, err
	}
	header, err := lines.ReadMIMEHeader()
	if err != nil {
		return Request{}, err
	}
	hosts := len(header.Values("Host"))
	if hosts > 1 || hosts == 0 && version == "HTTP/1.1" {
		return Request{}, errors.New("it must have one Host header")
	}
	request := Request{
		Method:        method,
		Host:          header.Get("Host"),
		Path:          path.Clean(address.Path),
		Authorization: header.Get("Authorization"),
	}
	// A target that is a whole URL overrides the Host header.
	if address.Host != "" {
		request.Host = address.Host
	}
	return request, nil
}

// A Response is small enough to be held whole. Its headers are written as they
// are, so they must hold nothing that a client sent.
type Response struct {
	Status int
	Header map[string]string
	Body   string
}

// Text returns a response of one line of plain text.
func Text(status int, line string) Response {
	return Response{
		Status: status,
		Header: map[string]string{"Content-Type": "text/plain; charset=utf-8"},
		Body:   line + "\n",
	}
}

// encode returns the response to a request of the given method, as the last on its connection.
func (r Response) encode(method string, now time.Time) []byte {
	header := SecurityHeaders()
	maps.Copy(header, r.Header)
	header["Connection"] = "close"
	header["Content-Length"] = strconv.Itoa(len(r.Body))
	header["Date"] = now.UTC().Format(dateLayout)

	var out bytes.Buffer
	fmt.Fprintf(&out, "HTTP/1.1 %d %s\r\n", r.Status, reasonPhrases[r.Status])
	for _, name := range slices.Sorted(maps.Keys(header)) {
		fmt.Fprintf(&out, "%s: %s\r\n", name, header[name])
	}
	out.WriteString("\r\n")
	if method != methodHead {
		out.WriteString(r.Body)
	}
	return out.Bytes()
}
