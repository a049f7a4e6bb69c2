package e2e

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/surface"
)

func TestTheSurfaceOfGoOnlyGrows(t *testing.T) {
	t.Parallel()
	public := []string{"daemon/node", "daemon/sink", "nc", "sensing", "sts", "wire"}
	if found := importableFolders(t); !slices.Equal(found, public) {
		t.Errorf("other programs can import %q, and should import only %q", found, public)
	}
	for _, folder := range public {
		surface.Check(t, folder, exportedNames(t, folder))
	}
}

func TestTheSurfaceOfCommandsOnlyGrows(t *testing.T) {
	t.Parallel()
	for _, program := range []string{"necorpiad", "necorpia-sink", "necorpia-lab"} {
		surface.Check(t, program, commandsAndFlags(t, program))
	}
}

func importableFolders(t *testing.T) (folders []string) {
	const module = "github.com/necorpia/necorpia/"
	listed, err := exec.Command("go", "list", "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "../../../...").Output()
	need.NoError(t, err)
	for path := range strings.FieldsSeq(string(listed)) {
		if !slices.Contains(strings.Split(path, "/"), "internal") {
			folders = append(folders, strings.TrimPrefix(path, module))
		}
	}
	return folders
}

var (
	commandInHelp = regexp.MustCompile(`(?m)^  ([a-z][a-z-]*(?: [a-z][a-z-]*)?)(?:  | [\[<-]|$)`)
	flagInHelp    = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z][\w-]*)`)
)

func commandsAndFlags(t *testing.T, program string) (lines []string) {
	_, list, _ := strings.Cut(run(t, "", program, "--help").stdout, "\nCommands:\n")
	for _, command := range commandInHelp.FindAllStringSubmatch(list, -1) {
		name := command[1]
		lines = append(lines, name)
		help := run(t, "", program, append(strings.Fields(command[1]), "--help")...).stdout
		for _, flag := range flagInHelp.FindAllStringSubmatch(help, -1) {
			if flag[1] != "--help" && flag[1] != "--version" {
				lines = append(lines, name+" "+flag[1])
			}
		}
	}
	return lines
}

func exportedNames(t *testing.T, folder string) (lines []string) {
	paths, _ := filepath.Glob(filepath.Join("../../..", folder, "*.go"))
	for _, path := range paths {
		if strings.HasSuffix(path, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		need.NoError(t, err)
		ast.FileExports(file)
		for _, declaration := range file.Decls {
			lines = append(lines, describe(declaration)...)
		}
	}
	return lines
}

func describe(declaration ast.Decl) (lines []string) {
	if function, ok := declaration.(*ast.FuncDecl); ok {
		name := function.Name.Name
		if function.Recv != nil {
			name = strings.TrimPrefix(types.ExprString(function.Recv.List[0].Type), "*") + "." + name
		}
		if !ast.IsExported(name) {
			return nil
		}
		return []string{name + " " + typeText(function.Type)}
	}
	for _, spec := range declaration.(*ast.GenDecl).Specs {
		switch spec := spec.(type) {
		case *ast.ValueSpec:
			for _, name := range spec.Names {
				lines = append(lines, name.Name)
			}
		case *ast.TypeSpec:
			lines = append(lines, describeType(spec)...)
		}
	}
	return lines
}

// describeType gives each field a line, since a struct may grow. An interface may not.
func describeType(spec *ast.TypeSpec) []string {
	structure, ok := spec.Type.(*ast.StructType)
	if !ok {
		return []string{spec.Name.Name + " " + typeText(spec.Type)}
	}
	lines := []string{spec.Name.Name + " struct"}
	for _, field := range structure.Fields.List {
		if len(field.Names) == 0 {
			lines = append(lines, spec.Name.Name+" embeds "+typeText(field.Type))
		}
		for _, name := range field.Names {
			lines = append(lines, spec.Name.Name+"."+name.Name+" "+typeText(field.Type))
		}
	}
	return lines
}

// typeText leaves out the names of parameters, which no caller relies on.
func typeText(expression ast.Expr) string {
	ast.Inspect(expression, func(node ast.Node) bool {
		if function, ok := node.(*ast.FuncType); ok {
			function.Params, function.Results = unnamed(function.Params), unnamed(function.Results)
		}
		return true
	})
	return types.ExprString(expression)
}

func unnamed(fields *ast.FieldList) *ast.FieldList {
	if fields == nil {
		return nil
	}
	var bare ast.FieldList
	for _, field := range fields.List {
		for range max(len(field.Names), 1) {
			bare.List = append(bare.List, &ast.Field{Type: field.Type})
		}
	}
	return &bare
}
