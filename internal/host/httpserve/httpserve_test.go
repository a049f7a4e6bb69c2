package httpserve

import (
	"net/http"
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
		request, response := httptest.NewRequest(c.method, c.url, nil), httptest.NewRecorder()
		request.SetBasicAuth("anyone", c.password)
		(&Server{password: c.serverPassword}).guard(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})).ServeHTTP(response, request)
		if response.Code != c.want {
			t.Errorf("%+v: %d", c, response.Code)
		}
	}
}
