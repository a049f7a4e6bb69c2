package ingest

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
)

var readingKeys = []string{"id", "time", "node", "sensor", "values", "position"}

// parseJSON adds to a reading's own JSON form every spelling of time, keys in
// any case, and the options.
func (p *parser) parseJSON(text string) (r sensing.Reading, err error) {
	if text == "{" || text[0] == '[' {
		return r, errors.New("want one whole JSON object a line; jq -c converts a document")
	}
	members, err := jsonvalue.Members([]byte(text))
	if err != nil {
		return r, err
	}
	for i, member := range members {
		if key := foldName(member.Name); slices.Contains(readingKeys, key) {
			members[i].Name = key
		}
	}
	timeText := p.takeTime(members)
	if err := r.UnmarshalJSON(jsonvalue.Object(members)); err != nil {
		return r, err
	}
	if timeText != "" {
		if r.Time, err = p.parseTime(timeText, r); err != nil {
			return r, err
		}
	} else if len(p.timeColumns()) > 0 {
		return r, fmt.Errorf("no time under %q", p.TimeColumns)
	}
	return r, p.dropMissing(&r)
}

// takeTime empties the members that give the time, and returns their text.
func (p *parser) takeTime(members []jsonvalue.Member) string {
	keys := p.timeColumns()
	if len(keys) == 0 {
		keys = []string{"time"}
	}
	var parts []string
	for _, key := range keys {
		i := slices.IndexFunc(members, func(m jsonvalue.Member) bool { return foldName(m.Name) == key })
		if i < 0 || string(members[i].Value) == "null" {
			continue
		}
		var part string
		if json.Unmarshal(members[i].Value, &part) != nil || part == "" {
			part = string(members[i].Value)
		}
		parts = append(parts, part)
		members[i].Value = json.RawMessage("null") // kept, so that a repeated key is still refused
	}
	return strings.Join(parts, " ")
}
