package ingest

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
)

// readingKeys are the keys of a reading's own JSON form, which are known in any case.
var readingKeys = []string{"id", "time", "node", "sensor", "values", "position"}

// readJSON gives one entry for an object, or one for each reading of a batch.
func (p *parser) readJSON(text string) ([]entry, error) {
	root, err := parseJSON(text)
	if err != nil {
		return nil, err
	}
	var entries []entry
	for _, members := range p.unbatch(root.children) {
		e, err := p.objectEntry(members)
		if err != nil {
			return nil, err
		}
		entries = append(entries, e)
	}
	return entries, nil
}

// objectEntry reads a reading's own form, which has "values", or any other object.
func (p *parser) objectEntry(members []jsonNode) (entry, error) {
	ownForm := slices.ContainsFunc(members, func(n jsonNode) bool {
		return n.isObject() && p.column(n.name).folded == "values"
	})
	var e entry
	seen := make(map[string]bool, len(members))
	for _, member := range members {
		key := member.name
		folded := p.column(key).folded
		if slices.Contains(readingKeys, folded) {
			key = folded
		}
		if seen[key] {
			return entry{}, fmt.Errorf("key %.40q is given twice", key)
		}
		seen[key] = true
		taken, err := p.takePart(&e, key, member, ownForm)
		if err == nil && !taken {
			if member.isScalar() {
				member.name = key
			}
			err = p.addNode(&e, "", member, roleValue)
		}
		if err != nil {
			return entry{}, err
		}
	}
	return e, nil
}

// takePart reports whether a member is one of a reading's own parts, and if so sets it.
func (p *parser) takePart(e *entry, key string, member jsonNode, ownForm bool) (bool, error) {
	name, isName := member.token.(string)
	number, isNumber := member.token.(json.Number)
	if isNumber { // devices are often numbered
		name = number.String()
		isName = true
	}
	switch {
	case key == "node" && isName:
		e.given.Node = strings.TrimPrefix(name, bareMark)
	case key == "sensor" && isName:
		e.given.Sensor = strings.TrimPrefix(name, bareMark)
	case key == "id" && member.token == name && e.given.ID.UnmarshalText([]byte(name)) == nil:
	case key == "id" && isName && ownForm:
		// The caller's own key for the reading becomes an id through its hash.
		if name != "" {
			sum := sha256.Sum256([]byte(name))
			copy(e.given.ID[:], sum[:])
		}
	case key == "time_uncertain" && (member.token == true || member.token == false):
		e.given.Uncertain = member.token == true
	case key == "position" && member.token != nil:
		return p.takePosition(e, member, ownForm)
	case key == "values" && member.isObject():
		for _, child := range member.children {
			if err := p.addNode(e, "", child, roleOnlyValue); err != nil {
				return false, err
			}
		}
	default:
		if ownForm && member.token != nil && p.column(key).timeName.key == "" {
			p.note(`%.40q stands beside "values", and is sent as one more value`, key)
		}
		return false, nil
	}
	return true, nil
}

// takePosition leaves a "position" that is no place, such as a valve's, to be a value.
func (p *parser) takePosition(e *entry, member jsonNode, ownForm bool) (bool, error) {
	degrees := make(map[string]float64)
	for _, child := range member.children {
		number, _ := child.token.(json.Number)
		value, err := number.Float64()
		if err == nil {
			degrees[strings.ToLower(child.name)] = value
		}
	}
	lat, hasLat := degrees["lat"]
	lon, hasLon := degrees["lon"]
	switch {
	case hasLat && hasLon:
		e.given.Position = &sensing.Position{Lat: lat, Lon: lon}
		if len(member.children) > 2 {
			p.note(`of "position", only lat and lon are kept`)
		}
		return true, nil
	case ownForm:
		return false, fmt.Errorf(`%q is no place; want degrees such as {"lat":48.71,"lon":2.17}`, member.name)
	}
	return false, nil
}

// addNode adds a cell for each scalar in n. A nested one is named by its path, with dots.
func (p *parser) addNode(e *entry, prefix string, n jsonNode, as role) error {
	name := prefix + n.name
	if len(name) > sensing.MaxName {
		return fmt.Errorf("field name %.20q… has %d bytes; the limit is %d", name, len(name), sensing.MaxName)
	}
	if len(e.cells) >= sensing.MaxPayload {
		return fmt.Errorf("the reading takes more than %d bytes, the limit: send it as several readings", sensing.MaxPayload)
	}
	if !n.isScalar() {
		for _, child := range n.children {
			if err := p.addNode(e, name+".", child, as); err != nil {
				return err
			}
		}
		return nil
	}
	c, err := p.scalarCell(name, n.token)
	if err != nil {
		return fmt.Errorf("field %.40q: %w", name, err)
	}
	c.role = as
	if prefix != "" {
		c.leaf = p.column(n.name)
	}
	// What stands under "values" was written for us, and means what it says.
	if as == roleOnlyValue && c.kind == stringCell {
		c.kind = exactCell
		c.value = c.text
	}
	e.cells = append(e.cells, c)
	return nil
}

func (p *parser) scalarCell(name string, token json.Token) (cell, error) {
	switch token := token.(type) {
	case nil:
		return p.newCell(name, emptyCell, ""), nil
	case json.Number:
		c := p.newCell(name, exactCell, token.String())
		var err error
		c.value, err = jsonvalue.ParseNumber(c.text)
		return c, err
	}
	return p.typedCell(name, token), nil
}
