package fragment_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/fragment"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// longReading returns a payload that differs for each number, and the bodies of its three fragments.
func longReading(number int) (payload string, pieces [][]byte) {
	payload = fmt.Sprintf("%0600d", number)
	for _, packet := range message.Split([]byte(payload)) {
		pieces = append(pieces, packet.Body)
	}
	return payload, pieces
}

// add gives the assembler pieces, and returns what the last one yields.
func add(t *testing.T, a *fragment.Assembler, pieces ...[]byte) (whole string) {
	t.Helper()
	for _, piece := range pieces {
		payload, err := a.Add(piece)
		ststest.NoError(t, err)
		whole = string(payload)
	}
	return whole
}

func TestLastPieceYieldsThePayloadInAnyOrder(t *testing.T) {
	payload, pieces := longReading(1)
	var a fragment.Assembler
	ststest.Equal(t, "after two pieces", add(t, &a, pieces[2], pieces[0]), "")
	ststest.Equal(t, "after all", add(t, &a, pieces[1]), payload)
}

func TestRepeatedPieceDoesNotStandForAMissingOne(t *testing.T) {
	payload, pieces := longReading(1)
	var a fragment.Assembler
	ststest.Equal(t, "after one piece three times", add(t, &a, pieces[0], pieces[0], pieces[0]), "")
	ststest.Equal(t, "after the others", add(t, &a, pieces[1], pieces[2]), payload)
}

func TestInterleavedReadingsStayApart(t *testing.T) {
	first, firstPieces := longReading(1)
	second, secondPieces := longReading(2)
	var a fragment.Assembler
	add(t, &a, firstPieces[0], secondPieces[2], firstPieces[1], secondPieces[1])
	ststest.Equal(t, "first reading", add(t, &a, firstPieces[2]), first)
	ststest.Equal(t, "second reading", add(t, &a, secondPieces[0]), second)
}

func TestFinishedReadingIsForgotten(t *testing.T) {
	_, pieces := longReading(1)
	var a fragment.Assembler
	add(t, &a, pieces...)
	ststest.Equal(t, "after one piece more", add(t, &a, pieces[0]), "")
}

func TestPiecesAreCopied(t *testing.T) {
	payload, pieces := longReading(1)
	var a fragment.Assembler
	add(t, &a, pieces[0])
	clear(pieces[0])
	ststest.Equal(t, "payload", add(t, &a, pieces[1], pieces[2]), payload)
}

func TestPayloadMustMatchItsDigest(t *testing.T) {
	payload, pieces := longReading(1)
	damaged := slices.Clone(pieces[2])
	damaged[len(damaged)-1]++
	var a fragment.Assembler
	add(t, &a, pieces[0], pieces[1])

	whole, err := a.Add(damaged)
	ststest.Equal(t, "malformed", errors.Is(err, message.ErrMalformed), true)
	ststest.Len(t, "bytes returned", whole, 0)
	ststest.Equal(t, "payload when it is sent again", add(t, &a, pieces...), payload)
}

func TestPieceWithAnotherCountBelongsToAnotherReading(t *testing.T) {
	const indexAt, countAt = 8, 9
	payload, pieces := longReading(1)
	stray := slices.Clone(pieces[0])
	stray[indexAt] = 4
	stray[countAt] = 5
	var a fragment.Assembler
	ststest.Equal(t, "payload", add(t, &a, pieces[0], stray, pieces[1], pieces[2]), payload)
}

func TestTruncatedPieceIsRefused(t *testing.T) {
	var a fragment.Assembler
	_, err := a.Add([]byte{1, 2, 3})
	ststest.Equal(t, "malformed", errors.Is(err, message.ErrMalformed), true)
}

func TestOldestPartialReadingGivesWay(t *testing.T) {
	const most = 512
	var a fragment.Assembler
	for number := range most + 1 {
		_, pieces := longReading(number)
		add(t, &a, pieces[0])
	}
	second, secondPieces := longReading(1)
	ststest.Equal(t, "second oldest", add(t, &a, secondPieces[1:]...), second)
	_, oldestPieces := longReading(0)
	ststest.Equal(t, "oldest", add(t, &a, oldestPieces[1:]...), "")
}
