package intake

import (
	"context"
	"encoding/json"
	"errors"
	"iter"

	"github.com/necorpia/necorpia/internal/host/control"
)

var errNodeStopped = errors.New("the node stopped before it had answered for every reading; those it accepted stay on its disk")

// Send hands items to the node at socket as they come, and calls report, from
// the calling goroutine, with each result. It returns nil once every item has
// its last result: with wait, that is after the receipts.
//
// items runs in a goroutine of its own, so that Send can return while it blocks
// on input. The node fills in an empty Node, a zero Time and its position.
func Send(ctx context.Context, socket string, wait bool, items iter.Seq[Item], report func(Result)) error {
	stream, err := control.BeginSend(ctx, socket, wait)
	if err != nil {
		return err
	}
	defer stream.Close()
	go writeItems(stream.Out, items)
	for {
		var line resultLine
		if err := stream.In.Decode(&line); err != nil {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return errNodeStopped
		}
		if line.End {
			return nil
		}
		report(line.Result)
	}
}

// writeItems stops at a failed write, which the reading side notices too.
func writeItems(out *json.Encoder, items iter.Seq[Item]) {
	for item := range items {
		if err := out.Encode(lineOf(item)); err != nil {
			return
		}
	}
	_ = out.Encode(itemLine{End: true})
}

func lineOf(item Item) itemLine {
	if err := item.Reading.Validate(); err != nil {
		return itemLine{Tag: item.Tag, Invalid: err.Error()}
	}
	reading, err := item.Reading.MarshalJSON()
	if err != nil {
		return itemLine{Tag: item.Tag, Invalid: err.Error()}
	}
	return itemLine{Tag: item.Tag, Reading: reading}
}
