package cli

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/alecthomas/kong"
)

// maxListedCommands is how many commands an error names, as in kong's own.
const maxListedCommands = 5

// A checker is a command with rules of its own for its flags and arguments. Calling a
// method named Validate, as kong does, would link kong's method of that name too.
type checker interface{ CheckFlags() error }

// MainSmall is Main for a program that must be small. Kong's Parse, Validate and Run find
// methods by reflection, and so make the linker keep every exported
// method of nearly every type: over 1 MB of a node's memory. This takes kong's steps one by one.
//
// The grammar may have commands, optional flags and arguments, enums and CheckFlags methods,
// but none of kong's hooks. run is handed a pointer to the struct of the command that was named.
func MainSmall(name, summary string, grammar any, run func(command any) error) {
	parser := newParser(name, summary, grammar)
	exitIfFailed(name, kong.Visit(parser.Model, refuseUnchecked))
	command, err := parseSmall(parser, os.Args[1:])
	exitIfMisused(name, err)
	exitIfFailed(name, run(selected(command)))
}

// refuseUnchecked fails for a rule in the grammar that parseSmall would not enforce.
func refuseUnchecked(part kong.Visitable, next kong.Next) error {
	switch part := part.(type) {
	case *kong.Value:
		if part.Required || len(part.Tag.Xor) > 0 || len(part.Tag.And) > 0 {
			return fmt.Errorf("%s is tagged required, xor or and; check that in a CheckFlags method", part.ShortSummary())
		}
	case *kong.Node:
		_, validates := part.Target.Addr().Interface().(interface{ Validate() error })
		if validates {
			return fmt.Errorf("%s has a Validate method; name it CheckFlags", part.Name)
		}
	}
	return next(nil)
}

func parseSmall(parser *kong.Kong, args []string) (*kong.Context, error) {
	command, err := kong.Trace(parser, args)
	if err != nil {
		return nil, err
	}
	if command.Error != nil {
		return nil, command.Error
	}
	if err := obeyEndingFlags(command); err != nil {
		return nil, err
	}
	// Reset sets the defaults and the environment's values, and Apply the command line's.
	if err := command.Reset(); err != nil {
		return nil, err
	}
	if _, err := command.Apply(); err != nil {
		return nil, err
	}
	return command, validate(command)
}

// obeyEndingFlags prints the help, the version or the manual if a flag asks for it, and then exits.
func obeyEndingFlags(command *kong.Context) error {
	for _, step := range command.Path {
		if step.Flag == nil {
			continue
		}
		if step.Flag == command.Model.HelpFlag {
			if err := command.PrintUsage(false); err != nil {
				return err
			}
			command.Exit(0)
		}
		switch flag := step.Flag.Target.Interface().(type) {
		case kong.VersionFlag:
			return flag.BeforeReset(command.Kong, command.Model.Vars())
		case manualFlag:
			return flag.BeforeReset(command.Kong)
		}
	}
	return nil
}

// validate checks the program's values and those of each command named, and that the last can run.
func validate(command *kong.Context) error {
	var last *kong.Node
	for _, step := range command.Path {
		if step.Node() == nil {
			continue
		}
		last = step.Node()
		if err := validateNode(last); err != nil {
			return err
		}
	}
	if len(last.Children) == 0 {
		return nil
	}
	var names []string
	for _, child := range last.Children {
		names = append(names, strconv.Quote(child.Name))
	}
	if len(names) > maxListedCommands {
		names = append(names[:maxListedCommands], "...")
	}
	return fmt.Errorf("expected one of %s", strings.Join(names, ", "))
}

func validateNode(node *kong.Node) error {
	for _, value := range node.Values() {
		if err := checkEnum(value); err != nil {
			return err
		}
	}
	target, ok := node.Target.Addr().Interface().(checker)
	if !ok {
		return nil
	}
	if err := target.CheckFlags(); err != nil {
		return fmt.Errorf("%s: %w", node.Path(), err)
	}
	return nil
}

func checkEnum(value *kong.Value) error {
	given := fmt.Sprint(value.Target)
	if value.Enum == "" || slices.Contains(value.EnumSlice(), given) {
		return nil
	}
	var choices []string
	for _, choice := range value.EnumSlice() {
		choices = append(choices, strconv.Quote(choice))
	}
	return fmt.Errorf("%s must be one of %s but got %q", value.ShortSummary(), strings.Join(choices, ","), given)
}

// selected returns a pointer to the struct of the command that was named.
func selected(command *kong.Context) any { return command.Selected().Target.Addr().Interface() }
