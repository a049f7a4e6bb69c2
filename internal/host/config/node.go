package config

import (
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/sensing"
)

// Node is the content of node.toml.
type Node struct {
	Common
	Name     *string // nil: made from the host name and the hardware; "": anonymous
	Spool    spool.Options
	Sampling Sampling
}

// LoadNode reads a node's configuration.
func LoadNode(path string) (*Node, error) {
	t, err := open(path)
	if err != nil {
		return nil, err
	}
	if t.values["signing_key_file"] != nil {
		return nil, t.errorAt("signing_key_file", "only a sink has this; give necorpiad a node.toml")
	}
	n := &Node{
		Common:   readCommon(t, "/var/lib/necorpiad", ""),
		Name:     readName(t),
		Spool:    readSpool(t.section("spool")),
		Sampling: readSampling(t),
	}
	if err := t.doc.finish(); err != nil {
		return nil, err
	}
	return n, nil
}

func readName(t *table) *string {
	if !t.has("name") {
		return nil
	}
	name := t.text("name", "")
	if len(name) > sensing.MaxName {
		t.fail("name", "is %d bytes long; shorten it to %d or fewer", len(name), sensing.MaxName)
	}
	return &name
}

func readSpool(t *table) spool.Options {
	return spool.Options{
		MaxBytes:   t.size("max_size", spool.DefaultMaxBytes, 16<<10, 4<<30),
		DropOldest: t.boolean("drop_oldest", false),
	}
}
