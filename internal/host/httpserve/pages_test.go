package httpserve

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/test/need"
)

func startServer(t *testing.T) (address string, stop func()) {
	server, err := Listen(config.HTTP{Listen: "127.0.0.1:0"})
	need.NoError(t, err)
	pages := Pages{"/metrics": func(context.Context) Response { return Text(StatusOK, "up 1") }}
	return server.Address(), need.Background(t, func(ctx context.Context) { server.ServePages(ctx, pages) })
}

// exchange sends the bytes of a request, and returns all that the server sends.
func exchange(t *testing.T, address, request string) string {
	t.Helper()
	conn, err := net.Dial("tcp", address)
	need.NoError(t, err)
	defer conn.Close()
	_, err = io.WriteString(conn, request)
	need.NoError(t, err)
	need.NoError(t, conn.(*net.TCPConn).CloseWrite())
	response, err := io.ReadAll(conn)
	need.NoError(t, err)
	return string(response)
}

const (
	getMetrics = "GET /metrics HTTP/1.1\r\n"
	ownHost    = "Host: localhost\r\n"
)

func TestRequests(t *testing.T) {
	address, _ := startServer(t)
	long := strings.Repeat("x", 2*MaxHeaderBytes)
	for name, c := range map[string]struct {
		request string
		status  int
		body    string
	}{
		"plain":              {getMetrics + ownHost + "\r\n", 200, "up 1"},
		"typed by hand":      {"GET /metrics HTTP/1.0\nhost: localhost\n\n", 200, "up 1"},
		"an untidy path":     {"GET //%6detrics?a=b HTTP/1.1\r\n" + ownHost + "\r\n", 200, "up 1"},
		"two in a row":       {strings.Repeat(getMetrics+ownHost+"\r\n", 2), 200, "up 1"},
		"another page":       {"GET / HTTP/1.1\r\n" + ownHost + "\r\n", 404, "not found"},
		"a whole URL":        {"GET http://node.example.org/metrics HTTP/1.1\r\n" + ownHost + "\r\n", 421, "only to localhost"},
		"a body":             {"POST /metrics HTTP/1.1\r\n" + ownHost + "Content-Length: 32768\r\n\r\n" + long, 405, "read-only"},
		"no host":            {getMetrics + "\r\n", 400, "one Host header"},
		"two hosts":          {getMetrics + ownHost + ownHost + "\r\n", 400, "one Host header"},
		"a broken header":    {getMetrics + ownHost + "oops\r\n\r\n", 400, "oops"},
		"a broken path":      {"GET /%zz HTTP/1.1\r\n" + ownHost + "\r\n", 400, "%zz"},
		"HTTP/2":             {"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", 400, "only HTTP/1.1"},
		"TLS":                {"\x16\x03\x01\x02\x00\x01", 400, "without TLS"},
		"cut short":          {getMetrics + ownHost, 400, "EOF"},
		"a very long header": {getMetrics + ownHost + "Cookie: " + long + "\r\n\r\n", 431, "the limit"},
		"a very long path":   {"GET /" + long, 431, "the limit"},
	} {
		t.Run(name, func(t *testing.T) {
			in := bufio.NewReader(strings.NewReader(exchange(t, address, c.request)))
			response, err := http.ReadResponse(in, nil)
			need.NoError(t, err)
			defer response.Body.Close()
			body, err := io.ReadAll(response.Body)
			need.NoError(t, err)
			if response.StatusCode != c.status || !strings.Contains(string(body), c.body) {
				t.Errorf("%s: %s", response.Status, body)
			}
			if !response.Close || in.Buffered() > 0 {
				t.Error("the response was not the connection's last")
			}
		})
	}
}

func TestHeadHasALengthButNoBody(t *testing.T) {
	address, _ := startServer(t)
	response := exchange(t, address, "HEAD /metrics HTTP/1.1\r\n"+ownHost+"\r\n")
	if !strings.Contains(response, "Content-Length: 5\r\n") || !strings.HasSuffix(response, "\r\n\r\n") {
		t.Errorf("%q", response)
	}
}

func TestASilentClientHoldsUpNeitherOthersNorTheEnd(t *testing.T) {
	address, stop := startServer(t)
	silent, err := net.Dial("tcp", address)
	need.NoError(t, err)
	defer silent.Close()
	// More clients than may be connected at once show that each gives its place back.
	for range 2 * maxConnections {
		response := exchange(t, address, getMetrics+ownHost+"\r\n")
		if !strings.HasSuffix(response, "up 1\n") {
			t.Fatalf("%q", response)
		}
	}
	stop()
	// Had the server waited for the time-out, it would have said so.
	response, err := io.ReadAll(silent)
	if err != nil || len(response) > 0 {
		t.Errorf("the silent client got %q and %v", response, err)
	}
}
