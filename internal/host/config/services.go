package config

import (
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/internal/text/textfile"
)

// HTTP is [http].
type HTTP struct {
	Listen       string // "": no server
	PasswordFile string
	// Optional is set when Listen is only the default, which may be taken.
	Optional bool
}

// Postgres is [postgres].
type Postgres struct {
	URL, PasswordFile, Table string
}

// MQTT is [mqtt].
type MQTT struct {
	Address                   string // host:port
	TLS                       bool
	Username, PasswordFile    string
	CAFile, CertFile, KeyFile string
	Topic                     string
	HomeAssistant             bool
}

// ReadPassword reads a password file; "" has none. No error quotes the content.
func ReadPassword(path string) (string, error) {
	if path == "" {
		return "", nil
	}
	text, err := textfile.ReadFile(path, 4096)
	if text = strings.TrimSpace(text); err == nil && (text == "" || strings.Contains(text, "\n")) {
		err = fmt.Errorf("%s must hold one line, the password", path)
	}
	return text, err
}

func readHTTP(t *table, fallback string) HTTP {
	c := HTTP{Listen: t.text("listen", fallback), PasswordFile: t.path("password_file", ""), Optional: !t.has("listen")}
	if c.Listen == "" {
		return c
	}
	host, port, err := net.SplitHostPort(c.Listen)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		t.fail("listen", `%q is not an address; use one such as "127.0.0.1:8620", or "" for no server`, c.Listen)
	}
	if address, _ := netip.ParseAddr(host); !address.IsLoopback() && host != "localhost" && c.PasswordFile == "" {
		t.fail("listen", `%q can be reached from other machines; add password_file, or listen on "127.0.0.1:%s"`, c.Listen, port)
	}
	return c
}

// readURL refuses a password in the URL, which would show in logs and in ps.
func readURL(t *table, example string, schemes ...string) *url.URL {
	t.require("url", strconv.Quote(example))
	parsed, err := url.Parse(t.text("url", example))
	if err != nil || !slices.Contains(schemes, parsed.Scheme) {
		t.fail("url", "is not a URL of this kind; use one such as %q", example)
		return new(url.URL)
	}
	if _, given := parsed.User.Password(); given || parsed.Query().Has("password") {
		t.fail("url", "holds a password; put it in a file of its own, and name that in password_file")
	}
	return parsed
}

var tableName = regexp.MustCompile(`^[a-z_][a-z0-9_]{0,47}(\.[a-z_][a-z0-9_]{0,47})?$`)

func readPostgres(top *table) *Postgres {
	if !top.has("postgres") {
		return nil
	}
	t := top.section("postgres")
	readURL(t, "postgres://necorpia@db.example.org/sensors", "postgres", "postgresql")
	c := &Postgres{URL: t.text("url", ""), PasswordFile: t.path("password_file", ""), Table: t.text("table", "readings")}
	if !tableName.MatchString(c.Table) {
		t.fail("table", "%q will not do; use lower-case letters, digits and _, with a schema and a dot in front if need be", c.Table)
	}
	return c
}

func readMQTT(top *table) *MQTT {
	if !top.has("mqtt") {
		return nil
	}
	t := top.section("mqtt")
	broker := readURL(t, "mqtts://broker.example.org", "mqtt", "mqtts")
	c := &MQTT{
		Address: broker.Host, TLS: broker.Scheme == "mqtts",
		Username: t.text("username", broker.User.Username()), PasswordFile: t.path("password_file", ""),
		CAFile: t.path("ca_file", ""), CertFile: t.path("cert_file", ""), KeyFile: t.path("cert_key_file", ""),
		Topic: strings.TrimSuffix(t.text("topic", "necorpia"), "/"), HomeAssistant: t.boolean("home_assistant", false),
	}
	if broker.Port() == "" {
		c.Address = net.JoinHostPort(broker.Hostname(), map[bool]string{false: "1883", true: "8883"}[c.TLS])
	}
	switch {
	case broker.Hostname() == "":
		t.fail("url", "names no broker; add its host name")
	case c.Topic == "" || strings.ContainsAny(c.Topic, "+#\x00") || c.Topic[0] == '$':
		t.fail("topic", `%q cannot start a topic; use one such as "necorpia"`, c.Topic)
	case !c.TLS && c.CAFile+c.CertFile != "":
		t.fail("url", "certificates are given, but this is not TLS; start it with mqtts://")
	case (c.CertFile == "") != (c.KeyFile == ""):
		t.fail("cert_file", "goes with cert_key_file; give both or neither")
	}
	return c
}
