package cli

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/alecthomas/kong"
)

type configPath string

type testGrammar struct {
	Config configPath `default:"a.toml" env:"CLI_TEST_CONFIG"`

	Send  testSend `cmd:"" help:"Send values."`
	Radio struct {
		Up   testPlain `cmd:""`
		Down testPlain `cmd:""`
	} `cmd:""`
	Run    testPlain `cmd:""`
	Status testPlain `cmd:""`
	Doctor testPlain `cmd:""`
	Check  testPlain `cmd:""`
}

func (g *testGrammar) ProvideConfig() configPath { return g.Config }

type testPlain struct{}

func (*testPlain) Run() error { return nil }

type testSend struct {
	Values []string `arg:"" optional:""`
	Format string   `default:"auto" enum:"auto,csv"`
	Order  string   `default:"" enum:",dmy"`
	Count  int      `short:"n"`
}

func (c *testSend) Validate() error { return c.CheckFlags() }

func (c *testSend) CheckFlags() error {
	if len(c.Values) == 0 {
		return errors.New("give values")
	}
	return nil
}

// Run fails, to show what it was given.
func (c *testSend) Run(ctx context.Context, path configPath) error {
	return fmt.Errorf("ran %+v with %s, live: %t", *c, path, ctx.Err() == nil)
}

// outcome returns what a program prints, and how it ends.
func outcome(program func(*kong.Kong, *testGrammar) error) (text string) {
	var out strings.Builder
	grammar := new(testGrammar)
	parser := newParser("test", "A test.", grammar)
	parser.Stdout = &out
	parser.Exit = func(status int) { panic(status) }
	defer func() { text = fmt.Sprintf("%s\nexit: %v\n%s", text, recover(), &out) }()
	return fmt.Sprint(program(parser, grammar))
}

func TestSmallBehavesAsKong(t *testing.T) {
	lines := []string{
		"", "--help", "send -h", "radio up --help", "--version", "send --version --help", "--colour", "sned",
		"run", "run now", "radio", "radio up", "send", "send a b", "send a -n 3 --format csv --order dmy",
		"send a --format xml", "send --order ydm", "send a -n x", "--config b.toml send a", "send a --config",
	}
	compare := func(line string) {
		args := strings.Fields(line)
		want := outcome(func(parser *kong.Kong, _ *testGrammar) error {
			command, err := parser.Parse(args)
			if err != nil {
				return fmt.Errorf("misused: %w", err)
			}
			return command.Run()
		})
		got := outcome(func(parser *kong.Kong, grammar *testGrammar) error {
			command, err := parseSmall(parser, args)
			if err != nil {
				return fmt.Errorf("misused: %w", err)
			}
			if send, ok := selected(command).(*testSend); ok {
				return send.Run(t.Context(), grammar.Config)
			}
			return selected(command).(*testPlain).Run()
		})
		if got != want {
			t.Errorf("%q gives\n%s\nbut kong gives\n%s", line, got, want)
		}
	}
	for _, line := range lines {
		compare(line)
	}
	t.Setenv("CLI_TEST_CONFIG", "c.toml")
	compare("send a")
	compare("send a --config b.toml")
}

func TestSmallRefusesRulesThatItWouldNotEnforce(t *testing.T) {
	type required struct {
		Name string `required:""`
	}
	type argument struct {
		Name string `arg:""`
	}
	type exclusive struct {
		A bool `xor:"x"`
		B bool `xor:"x"`
	}
	type together struct {
		A bool `and:"x"`
		B bool `and:"x"`
	}
	for _, grammar := range []any{new(required), new(argument), new(exclusive), new(together), new(testGrammar)} {
		if kong.Visit(newParser("test", "", grammar).Model, refuseUnchecked) == nil {
			t.Errorf("%T was accepted", grammar)
		}
	}
}
