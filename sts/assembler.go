package sts

import (
	"bytes"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
)

// maxPartials bounds the readings that lack a fragment. The oldest gives way;
// its source sends all of it again.
const maxPartials = 512

// An assembler joins fragments, whichever slots they came in.
type assembler struct{ partials []*partial }

type partial struct {
	digest  uint64
	pieces  [][]byte
	missing int
}

// add returns the whole payload when body is its last missing fragment.
func (a *assembler) add(body []byte) ([]byte, error) {
	f, err := message.ParseFragment(body)
	if err != nil {
		return nil, err
	}
	i := slices.IndexFunc(a.partials, func(p *partial) bool { return p.digest == f.Digest && len(p.pieces) == f.Count })
	if i < 0 {
		a.partials = slices.Delete(a.partials, 0, max(0, len(a.partials)+1-maxPartials))
		i, a.partials = len(a.partials), append(a.partials, &partial{f.Digest, make([][]byte, f.Count), f.Count})
	}
	p := a.partials[i]
	if p.pieces[f.Index] == nil {
		p.missing--
	}
	if p.pieces[f.Index] = slices.Clone(f.Data); p.missing > 0 {
		return nil, nil
	}
	a.partials = slices.Delete(a.partials, i, i+1)
	whole := bytes.Join(p.pieces, nil)
	if message.Digest(whole) != p.digest {
		return nil, message.ErrMalformed
	}
	return whole, nil
}
