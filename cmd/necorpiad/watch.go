package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/mattn/go-isatty"

	"github.com/necorpia/necorpia/cmd/internal/command"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/text/printable"
)

const (
	// watchEvery is well within the two seconds for which one look keeps the node probing.
	watchEvery = time.Second
	// clearScreen also moves the cursor to the top.
	clearScreen = "\x1b[H\x1b[2J"
	barWidth    = 20
	// maxLinksShown fits a phone's terminal.
	maxLinksShown = 6
)

// A sight is one look at a watched node, and one line of --watch --json.
type sight struct {
	Spot nodestatus.Verdict `json:"spot"`
	nodestatus.Watched
}

// watch shows the node's links until ctx ends. It outlasts a restart of the node.
func (c *statusCommand) watch(ctx context.Context, socket string) error {
	show := printSightLine
	if c.JSON {
		show = printSightJSON
	} else if isatty.IsTerminal(os.Stdout.Fd()) {
		show = printSightScreen
	}
	began := time.Now()
	for seen := false; ; seen = true {
		watched, err := nodestatus.Watch(ctx, socket)
		s := sight{Spot: watched.Verdict(time.Since(began)), Watched: watched}
		switch {
		case ctx.Err() != nil:
			return nil
		case seen && (errors.Is(err, control.ErrNotRunning) || errors.Is(err, control.ErrNoAnswer)):
			s.Spot = nodestatus.Verdict{Grade: nodestatus.NoLink, Reason: err.Error()}
			began = time.Now()
		case err != nil:
			return err
		}
		if err := show(s); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(watchEvery):
		}
	}
}

func printSightJSON(s sight) error {
	line, err := json.Marshal(s)
	if err == nil {
		_, err = fmt.Println(printable.JSON(line))
	}
	return err
}

func printSightLine(s sight) error {
	_, err := fmt.Printf("%s  %-9s  %s\n", time.Now().Format(time.TimeOnly), s.Spot.Grade, printable.Text(s.Spot.Reason))
	return err
}

func printSightScreen(s sight) error {
	if _, err := fmt.Print(clearScreen); err != nil {
		return err
	}
	command.Line("spot", "%s: %s", strings.ToUpper(string(s.Spot.Grade)), s.Spot.Reason)
	if s.ID != "" {
		command.Line("node", "%s (%s), %s pending", cmp.Or(s.Name, "anonymous"), s.ID, printable.Count(s.Pending, "reading"))
	}
	for _, link := range s.Probed[:min(len(s.Probed), maxLinksShown)] {
		filled := barWidth * link.Answers / link.Probes
		beyond := fmt.Sprintf("then %s, cost %.1f", printable.Count(link.Hops, "hop"), link.Cost)
		if link.Hops == 0 {
			beyond = "a sink"
		}
		command.Line("neighbour", "%s  [%s%s] %2d of %2d, %s", link.ID,
			strings.Repeat("#", filled), strings.Repeat(".", barWidth-filled), link.Answers, link.Probes, beyond)
	}
	_, err := fmt.Println("\nAfter a move, give it four seconds. Ctrl-C ends the watch.")
	return err
}
