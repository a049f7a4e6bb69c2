package web

import (
	"context"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/httpserve"
	"github.com/necorpia/necorpia/internal/test/need"
)

// A node's own server and the sink's, which is net/http, must look the same to a client.
func TestBothServersKeepTheGuards(t *testing.T) {
	pages := httpserve.Pages{
		"/healthz": func(context.Context) httpserve.Response { return httpserve.Text(503, "the link is down") },
		"/metrics": func(context.Context) httpserve.Response { return httpserve.Text(200, "up 1") },
	}
	passwordFile := filepath.Join(t.TempDir(), "password")
	need.NoError(t, os.WriteFile(passwordFile, []byte("open:sesame\n"), 0o600))
	listen := func(passwordFile string) *httpserve.Server {
		port, err := httpserve.Listen(config.HTTP{Listen: "127.0.0.1:0", PasswordFile: passwordFile})
		need.NoError(t, err)
		return port
	}

	for _, c := range []struct {
		passwordFile, method, host, path, password string
		want                                       int
	}{
		{"", "GET", "localhost", "/metrics?x=1", "", 200},
		{"", "HEAD", "localhost", "/metrics", "", 200},
		{"", "GET", "localhost", "/absent", "", 404},
		{"", "GET", "node.example.org", "/metrics", "", 421},
		{"", "POST", "localhost", "/metrics", "", 405},
		{passwordFile, "GET", "node.example.org", "/metrics", "open:sesame", 200},
		{passwordFile, "GET", "localhost", "/metrics", "open", 401},
		{passwordFile, "GET", "localhost", "/healthz", "", 503},
	} {
		ask := func(port *httpserve.Server) (http.Header, string) {
			request, err := http.NewRequest(c.method, "http://"+port.Address()+c.path, nil)
			need.NoError(t, err)
			request.Host = c.host
			request.SetBasicAuth("anyone", c.password)
			response, err := (&http.Transport{DisableKeepAlives: true}).RoundTrip(request)
			need.NoError(t, err)
			defer response.Body.Close()
			body, err := io.ReadAll(response.Body)
			need.NoError(t, err)
			if response.StatusCode != c.want || response.Header.Get("Content-Security-Policy") == "" {
				t.Errorf("%+v: %s with %v", c, response.Status, response.Header)
			}
			return response.Header, string(body)
		}
		node, sink := listen(c.passwordFile), listen(c.passwordFile)
		need.Background(t, func(ctx context.Context) { node.ServePages(ctx, pages) })
		need.Background(t, func(ctx context.Context) { Serve(ctx, sink, pagesMux(pages)) })
		nodeHeader, nodeBody := ask(node)
		sinkHeader, sinkBody := ask(sink)
		if nodeBody != sinkBody {
			t.Errorf("%+v: a node says %q, and a sink %q", c, nodeBody, sinkBody)
		}
		for name := range sinkHeader {
			if name != "Date" && nodeHeader.Get(name) != sinkHeader.Get(name) {
				t.Errorf("%+v: %s is %q from a node, and %q from a sink", c, name, nodeHeader.Get(name), sinkHeader.Get(name))
			}
		}
	}
}
