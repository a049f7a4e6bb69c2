package alert

import (
	"fmt"
	"time"

	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/internal/text/printable"
)

const day = 24 * time.Hour

// messageOf returns one line that makes sense alone, as in a text message.
func messageOf(alert, state, text string) string {
	if state == Resolved {
		alert += " is over"
	}
	return printable.Text(alert + ": " + text)
}

// titleOf names a subject as its operator would.
func (r *round) titleOf(s Subject) string {
	if s.Kind == SilentMesh {
		return "the mesh"
	}
	node := roster.Node{Node: r.config.Nodes.Find(s.Node)}
	switch {
	case s.Sensor != "":
		return node.Title() + " / " + s.Sensor
	case s.Kind == SilentSensor:
		return "the unnamed sensor of " + node.Title()
	default:
		return node.Title()
	}
}

func number(value float64) string { return string(jsonvalue.Float(value)) }

// span writes a duration in the largest unit of which it has two or more.
func span(d time.Duration) string {
	switch {
	case d >= 2*day:
		return fmt.Sprintf("%d days", d/day)
	case d >= 2*time.Hour:
		return fmt.Sprintf("%d hours", d/time.Hour)
	case d >= 2*time.Minute:
		return fmt.Sprintf("%d min", d/time.Minute)
	default:
		return fmt.Sprintf("%d s", d/time.Second)
	}
}
