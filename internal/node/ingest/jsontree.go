package ingest

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// A jsonNode is a JSON value with its members in order, which a map would lose.
type jsonNode struct {
	name string // its key, or its index in an array
	// token is a string, a json.Number, a bool, nil, or the delimiter that opens it.
	token    json.Token
	children []jsonNode
}

func (n jsonNode) isObject() bool { return n.token == json.Delim('{') }
func (n jsonNode) isArray() bool  { return n.token == json.Delim('[') }
func (n jsonNode) isScalar() bool { return !n.isObject() && !n.isArray() }

// looseToken matches a string in either kind of quotes, a comma before a closing
// bracket, or a bare word.
var looseToken = lazyregexp.New(`"(?:[^"\\]|\\.)*"|'[^'"\\]*'|,\s*[}\]]|[^\s,:{}\[\]"]+`)

func parseJSON(text string) (jsonNode, error) {
	if !json.Valid([]byte(text)) {
		mended := looseToken.ReplaceAllStringFunc(text, mendToken)
		if !json.Valid([]byte(mended)) {
			return jsonNode{}, fmt.Errorf("not valid JSON: %w", json.Unmarshal([]byte(mended), new(any)))
		}
		text = mended
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	return decodeNode(decoder, 0)
}

// mendToken rewrites what firmware and Python print in place of JSON, where that has
// one meaning: nan, a last comma, single quotes, True.
func mendToken(token string) string {
	_, isBool := parseBool(token)
	switch {
	case token[0] == '"':
		return token
	case token[0] == ',':
		return token[1:]
	case len(token) > 1 && token[0] == '\'' && token[len(token)-1] == '\'':
		return `"` + token[1:len(token)-1] + `"`
	case isBool:
		return strings.ToLower(token)
	case token == "null" || token == "None" || token == "undefined":
		return "null"
	case isBareValue(token):
		return `"` + bareMark + token + `"`
	}
	return token
}

func decodeNode(decoder *json.Decoder, depth int) (jsonNode, error) {
	token, err := decoder.Token()
	n := jsonNode{token: token}
	if err != nil || n.isScalar() {
		return n, err
	}
	if depth >= maxDepth {
		return n, errDeepObject
	}
	for decoder.More() {
		name := strconv.Itoa(len(n.children))
		if n.isObject() {
			key, err := decoder.Token()
			if err != nil {
				return n, err
			}
			name, _ = key.(string)
		}
		child, err := decodeNode(decoder, depth+1)
		if err != nil {
			return n, err
		}
		child.name = name
		n.children = append(n.children, child)
	}
	_, err = decoder.Token()
	return n, err
}
