package httpserve

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"net"
	"net/netip"
	"strings"
)

// SecurityHeaders returns the headers that go with every response.
func SecurityHeaders() map[string]string {
	return map[string]string{
		"Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
		"X-Content-Type-Options":  "nosniff",
	}
}

// Guard allows only requests that read, and that have the password if there is
// one. For any other, it returns the response to send.
func (s *Server) Guard(r Request) (refusal Response, allowed bool) {
	switch {
	case s.password == "" && !isOwnName(r.Host):
		refusal = Text(statusMisdirected, "this server answers only to localhost and IP addresses; set password_file to use another name")
	case s.password != "" && r.Path != "/healthz" && !s.admits(r):
		refusal = Text(statusUnauthorized, "give the password, with any user name")
		refusal.Header["WWW-Authenticate"] = `Basic realm="NeCoRPIA", charset="UTF-8"`
	case r.Method != methodGet && r.Method != methodHead:
		refusal = Text(statusMethodNotAllowed, "this server is read-only")
		refusal.Header["Allow"] = "GET, HEAD"
	default:
		return Response{}, true
	}
	return refusal, false
}

// isOwnName refuses DNS names, which a web page elsewhere could point at us.
func isOwnName(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	_, err := netip.ParseAddr(strings.Trim(host, "[]"))
	return err == nil || strings.EqualFold(host, "localhost")
}

// admits compares hashes, so that the time taken tells nothing of the password.
func (s *Server) admits(r Request) bool {
	given := sha256.Sum256([]byte(basicPassword(r.Authorization)))
	wanted := sha256.Sum256([]byte(s.password))
	return subtle.ConstantTimeCompare(given[:], wanted[:]) == 1
}

// basicPassword returns the password in an Authorization header of the Basic
// scheme (RFC 7617), or "" for any other.
func basicPassword(authorization string) string {
	scheme, encoded, _ := strings.Cut(authorization, " ")
	credentials, err := base64.StdEncoding.DecodeString(encoded)
	if err != nil || !strings.EqualFold(scheme, "Basic") {
		return ""
	}
	_, password, _ := strings.Cut(string(credentials), ":")
	return password
}
