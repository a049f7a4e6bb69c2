package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/cmd/internal/command"
)

func TestACommandGetsTheConfigurationsPath(t *testing.T) {
	path := filepath.Join(t.TempDir(), "absent.toml")
	app := &application{Config: command.ConfigPath(path)}
	for _, c := range []any{&app.Check, &app.Run, &app.Status, &app.Radio.Up, &app.Radio.Keep, &app.Radio.Down} {
		err := app.run(c)
		if err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("%T: %v", c, err)
		}
	}
}
