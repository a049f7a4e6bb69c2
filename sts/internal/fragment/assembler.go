// Package fragment joins the packets of readings that are too long for one.
package fragment

import (
	"bytes"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
)

// maxPartials bounds the readings that lack a fragment. The oldest gives way,
// and its source sends all of it again.
const maxPartials = 512

// An Assembler joins fragments, whichever slots they came in.
// The zero Assembler is ready for use.
type Assembler struct {
	partials []*partial // Oldest first.
}

// A partial is a reading that lacks some of its pieces.
type partial struct {
	digest  uint64
	pieces  [][]byte
	missing int
}

// Add takes the body of a fragment. It returns the whole payload if that was its
// last missing piece, and otherwise nil.
func (a *Assembler) Add(body []byte) ([]byte, error) {
	f, err := message.ParseFragment(body)
	if err != nil {
		return nil, err
	}
	index := a.indexOf(f)
	p := a.partials[index]
	if p.pieces[f.Index] == nil {
		p.missing--
	}
	p.pieces[f.Index] = slices.Clone(f.Data)
	if p.missing > 0 {
		return nil, nil
	}
	a.partials = slices.Delete(a.partials, index, index+1)
	whole := bytes.Join(p.pieces, nil)
	if message.Digest(whole) != p.digest {
		return nil, message.ErrMalformed
	}
	return whole, nil
}

// indexOf finds or adds the partial that f belongs to.
func (a *Assembler) indexOf(f message.Fragment) int {
	index := slices.IndexFunc(a.partials, func(p *partial) bool {
		return p.digest == f.Digest && len(p.pieces) == f.Count
	})
	if index >= 0 {
		return index
	}
	if len(a.partials) == maxPartials {
		a.partials = slices.Delete(a.partials, 0, 1)
	}
	a.partials = append(a.partials, &partial{digest: f.Digest, pieces: make([][]byte, f.Count), missing: f.Count})
	return len(a.partials) - 1
}
