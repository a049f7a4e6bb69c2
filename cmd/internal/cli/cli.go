// Package cli is the command-line set-up that the three binaries share:
// --version, --help, one-line errors and stopping on a signal.
package cli

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/necorpia/necorpia/internal/host/version"
	"github.com/necorpia/necorpia/internal/text/printable"
)

// Exit statuses other than success.
const (
	exitFailure = 1
	exitUsage   = 2
)

// helpWidth is the most columns that help text takes.
const helpWidth = 100

// Main parses the command line into grammar, a pointer to a kong struct, runs
// the chosen command and exits.
//
// The grammar and each command give their example through a Help method. A Run
// method may ask for the grammar itself and for a context.Context, which ends
// at the first SIGINT or SIGTERM; a second signal ends the process.
func Main(name, summary string, grammar any) {
	command, err := newParser(name, summary, grammar).Parse(os.Args[1:])
	exitIfMisused(name, err)
	exitIfFailed(name, command.Run())
}

func newParser(name, summary string, grammar any) *kong.Kong {
	var shared struct {
		Version kong.VersionFlag `help:"Print the version."`
		Manual  manualFlag       `hidden:"" help:"Print the manual page."`
	}
	parser := kong.Must(grammar,
		kong.Name(name),
		kong.Description(summary),
		kong.Embed(&shared),
		kong.Vars{"version": name + " " + version.String()},
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, FlagsLast: true, WrapUpperBound: helpWidth}),
		kong.BindSingletonProvider(UntilSignal),
	)
	if detailed, ok := grammar.(kong.HelpProvider); ok {
		parser.Model.Detail = detailed.Help()
	}
	return parser
}

func exitIfMisused(name string, err error) {
	if err != nil {
		exit(exitUsage, fmt.Sprintf("%s: %v (see %s --help)", name, err, name))
	}
}

func exitIfFailed(name string, err error) {
	if err != nil {
		exit(exitFailure, fmt.Sprintf("%s: %v", name, err))
	}
}

func exit(status int, cause string) {
	oneLine := strings.ReplaceAll(strings.TrimSpace(cause), "\n", "; ")
	fmt.Fprintln(os.Stderr, printable.Text(oneLine))
	os.Exit(status)
}

// UntilSignal returns a context that ends at the first SIGINT or SIGTERM. Call it
// only for commands that take a context, so that Ctrl-C still ends the others at once.
func UntilSignal() context.Context {
	ctx, restore := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, restore)
	return ctx
}
