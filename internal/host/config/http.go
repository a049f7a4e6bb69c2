package config

import (
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/internal/host/tomlfile"
	"github.com/necorpia/necorpia/internal/text/textfile"
)

const maxPasswordFile = 4096

// HTTP is [http].
type HTTP struct {
	Listen       string // "": no server
	PasswordFile string
	// Optional is set when Listen is only the default, which may be taken.
	Optional bool
}

func readHTTP(t *tomlfile.Table, defaultListen string) HTTP {
	c := HTTP{
		Listen:       t.Text("listen", defaultListen),
		PasswordFile: t.Path("password_file", ""),
		Optional:     !t.Has("listen"),
	}
	if c.Listen == "" {
		return c
	}
	host, port, err := net.SplitHostPort(c.Listen)
	if err != nil || !isPort(port) {
		t.Fail("listen", `%q is not an address; use one such as "127.0.0.1:8620", or "" for no server`, c.Listen)
	}
	if !isLoopback(host) && c.PasswordFile == "" {
		t.Fail("listen", `%q can be reached from other machines; add password_file, or listen on "127.0.0.1:%s"`, c.Listen, port)
	}
	return c
}

func isPort(text string) bool {
	_, err := strconv.ParseUint(text, 10, 16)
	return err == nil
}

func isLoopback(host string) bool {
	address, err := netip.ParseAddr(host)
	return host == "localhost" || (err == nil && address.IsLoopback())
}

// ReadPassword reads a password file; "" has none. No error quotes the content.
func ReadPassword(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	text, err := textfile.ReadFile(path, maxPasswordFile)
	if err != nil {
		return "", err
	}
	password := strings.TrimSpace(text)
	if password == "" || strings.Contains(password, "\n") {
		return "", fmt.Errorf("%s must hold one line, the password", path)
	}
	return password, nil
}
