package sinkconfig

import (
	"net"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/internal/host/tomlfile"
)

// MQTT's registered ports.
const (
	mqttPort    = "1883"
	mqttTLSPort = "8883"
)

var tableName = regexp.MustCompile(`^[a-z_][a-z0-9_]{0,47}(\.[a-z_][a-z0-9_]{0,47})?$`)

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
	// Units are announced to Home Assistant. A key is a value's name, or SENSOR/NAME.
	Units map[string]string
}

// readURL refuses a password in the URL, which would show in logs and in ps.
func readURL(t *tomlfile.Table, example string, schemes ...string) *url.URL {
	t.Require("url", strconv.Quote(example))
	parsed, err := url.Parse(t.Text("url", example))
	if err != nil || !slices.Contains(schemes, parsed.Scheme) {
		t.Fail("url", "is not a URL of this kind; use one such as %q", example)
		return new(url.URL)
	}
	_, hasPassword := parsed.User.Password()
	if hasPassword || parsed.Query().Has("password") {
		t.Fail("url", "holds a password; put it in a file of its own, and name that in password_file")
	}
	return parsed
}

func readPostgres(top *tomlfile.Table) *Postgres {
	if !top.Has("postgres") {
		return nil
	}
	t := top.Section("postgres")
	readURL(t, "postgres://necorpia@db.example.org/sensors", "postgres", "postgresql")
	c := &Postgres{
		URL:          t.Text("url", ""),
		PasswordFile: t.Path("password_file", ""),
		Table:        t.Text("table", "readings"),
	}
	if !tableName.MatchString(c.Table) {
		t.Fail("table", "%q will not do; use lower-case letters, digits and _, with a schema and a dot in front if need be", c.Table)
	}
	return c
}

func readMQTT(top *tomlfile.Table) *MQTT {
	if !top.Has("mqtt") {
		return nil
	}
	t := top.Section("mqtt")
	broker := readURL(t, "mqtts://broker.example.org", "mqtt", "mqtts")
	c := &MQTT{
		Address:       brokerAddress(broker),
		TLS:           broker.Scheme == "mqtts",
		Username:      t.Text("username", broker.User.Username()),
		PasswordFile:  t.Path("password_file", ""),
		CAFile:        t.Path("ca_file", ""),
		CertFile:      t.Path("cert_file", ""),
		KeyFile:       t.Path("cert_key_file", ""),
		Topic:         strings.TrimSuffix(t.Text("topic", "necorpia"), "/"),
		HomeAssistant: t.Bool("home_assistant", false),
		Units:         readUnits(t.Section("units")),
	}
	switch {
	case broker.Hostname() == "":
		t.Fail("url", "names no broker; add its host name")
	case c.Topic == "" || strings.ContainsAny(c.Topic, "+#\x00") || c.Topic[0] == '$':
		t.Fail("topic", `%q cannot start a topic; use one such as "necorpia"`, c.Topic)
	case !c.TLS && (c.CAFile != "" || c.CertFile != ""):
		t.Fail("url", "certificates are given, but this is not TLS; start it with mqtts://")
	case (c.CertFile == "") != (c.KeyFile == ""):
		t.Fail("cert_file", "goes with cert_key_file; give both or neither")
	}
	return c
}

func readUnits(t *tomlfile.Table) map[string]string {
	if t.Empty() {
		return nil
	}
	units := make(map[string]string)
	for _, name := range t.Keys() {
		units[name] = t.Text(name, "")
	}
	return units
}

func brokerAddress(broker *url.URL) string {
	switch {
	case broker.Port() != "":
		return broker.Host
	case broker.Scheme == "mqtts":
		return net.JoinHostPort(broker.Hostname(), mqttTLSPort)
	default:
		return net.JoinHostPort(broker.Hostname(), mqttPort)
	}
}
