package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
)

// The fields column is a flat JSON object without spaces, so that SQLite's own
// JSON functions read it. A quote inside a string is always written \u0022,
// which lets it be parsed several times faster than by encoding/json.

var errFields = errors.New("the fields column is not a flat JSON object")

func appendFields(dst []byte, fields []sensing.Field) ([]byte, error) {
	dst = append(dst, '{')
	for i, field := range fields {
		if i > 0 {
			dst = append(dst, ',')
		}
		dst = append(appendQuoted(dst, field.Name), ':')
		switch v := field.Value.(type) {
		case float64:
			dst = append(dst, jsonvalue.Float(v)...)
		case int64:
			dst = strconv.AppendInt(dst, v, 10)
		case bool:
			dst = strconv.AppendBool(dst, v)
		case string:
			dst = appendQuoted(dst, v)
		default:
			return nil, fmt.Errorf("field %q has a value of type %T", field.Name, v)
		}
	}
	return append(dst, '}'), nil
}

func appendQuoted(dst []byte, text string) []byte {
	dst = append(dst, '"')
	for _, c := range []byte(text) {
		if c < ' ' || c == '"' || c == '\\' {
			dst = fmt.Appendf(dst, `\u%04x`, c)
		} else {
			dst = append(dst, c)
		}
	}
	return append(dst, '"')
}

func parseFields(text string) ([]sensing.Field, error) {
	rest, ok := strings.CutPrefix(text, "{")
	if !ok {
		return nil, errFields
	}
	fields := make([]sensing.Field, 0, strings.Count(rest, `":`))
	for rest != "}" {
		var field sensing.Field
		var err error
		field.Name, rest, err = cutQuoted(strings.TrimPrefix(rest, ","))
		if err != nil {
			return nil, err
		}
		field.Value, rest, err = cutValue(strings.TrimPrefix(rest, ":"))
		if err != nil {
			return nil, err
		}
		fields = append(fields, field)
	}
	return fields, nil
}

func cutQuoted(text string) (value, rest string, err error) {
	body, opened := strings.CutPrefix(text, `"`)
	value, rest, closed := strings.Cut(body, `"`)
	if !opened || !closed {
		return "", "", errFields
	}
	if !strings.Contains(value, `\`) {
		return value, rest, nil
	}
	var unescaped string
	err = json.Unmarshal([]byte(text[:len(value)+2]), &unescaped)
	return unescaped, rest, err
}

func cutValue(text string) (value any, rest string, err error) {
	if strings.HasPrefix(text, `"`) {
		return cutQuoted(text)
	}
	end := strings.IndexAny(text, ",}")
	if end < 0 {
		return nil, "", errFields
	}
	token := text[:end]
	rest = text[end:]
	if token == "true" || token == "false" {
		return token == "true", rest, nil
	}
	if strings.Contains(token, ".") {
		value, err = strconv.ParseFloat(token, 64)
	} else {
		value, err = jsonvalue.ParseNumber(token)
	}
	return value, rest, err
}

// Number returns a value as charts and alerts see it: false is 0, true is 1, and text is no number.
func Number(value any) (float64, bool) { return chartable(value) }
