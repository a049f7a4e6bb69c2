package httpserve

import (
	"net/http/httptest"
	"testing"
)

func TestGuards(t *testing.T) {
	for _, c := range []struct {
		serverPassword, method, url, password string
		want                                  int
	}{
		{"", "GET", "http://127.0.0.1:8620/", "", 200},
		{"", "GET", "http://[::1]/", "", 200},
		{"", "HEAD", "http://localhost:1/", "", 200},
		{"", "GET", "http://localhost.example.org/", "", 421},
		{"", "POST", "http://localhost/", "", 405},
		{"sesame", "GET", "http://sink.example.org/", "sesame", 200},
		{"sesame", "GET", "http://localhost/metrics", "sesam", 401},
		{"sesame", "GET", "http://localhost/healthz", "", 200},
		{"sesame", "DELETE", "http://localhost/", "sesame", 405},
	} {
		request := httptest.NewRequest(c.method, c.url, nil)
		request.SetBasicAuth("anyone", c.password)
		server := Server{password: c.serverPassword}
		refusal, allowed := server.Guard(Request{
			Method:        request.Method,
			Host:          request.Host,
			Path:          request.URL.Path,
			Authorization: request.Header.Get("Authorization"),
		})
		if allowed != (c.want == 200) || !allowed && refusal.Status != c.want {
			t.Errorf("%+v: allowed is %v, and the refusal %+v", c, allowed, refusal)
		}
	}
}

func TestBasicPassword(t *testing.T) {
	for authorization, want := range map[string]string{
		"Basic YTpiOmM=":  "b:c", // a:b:c
		"basic OmI=":      "b",   // :b
		"Basic Yg==":      "",    // b, with no colon
		"Basic YTpi!":     "",
		"Bearer YTpiOmM=": "",
		"":                "",
	} {
		if got := basicPassword(authorization); got != want {
			t.Errorf("%q gives %q, not %q", authorization, got, want)
		}
	}
}
