package main

import (
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/node/sensor"
	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sensing"
)

type sensorsCommand struct {
	Sysfs string `type:"existingdir" placeholder:"DIR" help:"Look in this folder in place of /sys."`
	JSON  bool   `help:"Print one reading a line."`
}

func (*sensorsCommand) Help() string {
	return `Needs no daemon and no configuration. It prints what each sensor reads now, as sections to paste
into node.toml.

Example:

	necorpiad sensors | sudo tee -a /etc/necorpia/node.toml`
}

func (c *sensorsCommand) Run(ctx context.Context) error {
	machine := sensor.Local
	if c.Sysfs != "" {
		machine = sensor.Machine{Sys: c.Sysfs}
	}
	specs := machine.Discover()
	if len(specs) == 0 {
		return fmt.Errorf("there are no sensors under %s; give the folder that holds class and bus", machine.Sys)
	}
	for _, spec := range specs {
		reader := sensor.Reader{Machine: machine}
		readings, err := reader.Read(ctx, spec, 3*time.Second, 1)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if !c.JSON {
			printSection(spec, readings, err)
			continue
		}
		if err != nil {
			fmt.Fprintln(os.Stderr, printable.Text(spec.Name+": "+err.Error()))
		}
		for _, r := range readings {
			r.Time = time.Now()
			line, err := r.MarshalJSON()
			if err != nil {
				return err
			}
			fmt.Println(printable.JSON(line))
		}
	}
	return nil
}

// printSection comments out a sensor that gives no value.
func printSection(spec sensor.Spec, readings []sensing.Reading, err error) {
	fmt.Println()
	for _, r := range readings {
		for _, field := range r.Values {
			fmt.Printf("# %s = %s\n", printable.Text(field.Name), printable.JSON(jsonvalue.Of(field.Value)))
		}
	}
	if err != nil {
		fmt.Println("# error:", printable.Text(err.Error()))
	}
	lines := []string{"[[sensor]]"}
	for _, pair := range [][2]string{{"name", spec.Name}, {"type", string(spec.Kind)}, {"device", spec.Device}, {"address", spec.Address}, {"period", "1m"}} {
		if pair[1] != "" {
			lines = append(lines, pair[0]+" = "+printable.JSON(jsonvalue.String(pair[1])))
		}
	}
	prefix := map[bool]string{true: "#"}[len(readings) == 0]
	fmt.Println(prefix + strings.Join(lines, "\n"+prefix))
}
