//go:build upgrade

package upgrade_test

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"maps"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const (
	module = "pghss"
	// movedMark stands before the old name of a moved type in a description.
	movedMark = "moved:"
)

// goAPI is what the importable packages of one source tree declare. It describes types so that a listed move makes no
// difference, and any other change does.
type goAPI struct {
	packages map[string]*types.Package
	// oldNames has the listed name of each moved type, by its definition in this tree.
	oldNames map[*types.TypeName]string
	// declarations has a description for each path.Name, and each path.Type.Member.
	declarations map[string]string
}

func loadAPI(t *testing.T, source string, moved []string) *goAPI {
	compiled := map[string]string{}
	var importable []string
	for _, line := range lines(tool(t, source, "go", "list", "-buildvcs=false", "-export", "-deps",
		"-f", "{{if .GoFiles}}{{.ImportPath}} {{and (not .DepOnly) (ne .Name `main`)}} {{.Export}}{{end}}", "./...")) {
		fields := strings.SplitN(line, " ", 3)
		path, isOurs, file := fields[0], fields[1] == "true", fields[2]
		compiled[path] = file
		if isOurs && !strings.Contains(path+"/", "/internal/") {
			importable = append(importable, path)
		}
	}
	imports := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })

	api := &goAPI{map[string]*types.Package{}, map[*types.TypeName]string{}, map[string]string{}}
	for _, path := range importable {
		var err error
		api.packages[path], err = imports.Import(path)
		must(t, err)
	}
	for _, name := range moved {
		if named := api.definition(name); named != nil {
			api.oldNames[named.Obj()] = name
		}
	}
	for path, p := range api.packages {
		for _, name := range p.Scope().Names() {
			api.declare(path+"."+name, p.Scope().Lookup(name))
		}
	}
	return api
}

func (api *goAPI) declare(name string, object types.Object) {
	switch object := object.(type) {
	case *types.Const:
		api.declarations[name] = "const " + api.describe(object.Type()) + " = " + object.Val().ExactString()
	case *types.Var:
		api.declarations[name] = "var " + api.describe(object.Type())
	case *types.Func:
		api.declarations[name] = api.describe(object.Type())
	case *types.TypeName:
		named := api.definition(name)
		if named == nil {
			api.declarations[name] = "type " + api.describe(object.Type())
			return
		}
		for member, description := range api.members(name) {
			api.declarations[name+member] = description
		}
		// apidiff's report on a type's name is about what that stands for or, unless it has moved, what it is made of.
		if api.oldNames[named.Obj()] == name {
			api.declarations[name] = "type " + movedMark + name
		} else if object.IsAlias() {
			api.declarations[name] = "type " + api.describe(object.Type())
		}
	}
}

// typeName looks up path.Name. It returns nil if that is no type.
func (api *goAPI) typeName(name string) *types.TypeName {
	dot := strings.LastIndexByte(name, '.')
	p := api.packages[name[:max(dot, 0)]]
	if p == nil {
		return nil
	}
	object, _ := p.Scope().Lookup(name[dot+1:]).(*types.TypeName)
	return object
}

// definition returns the defined type that path.Name stands for, or nil. A generic one has its own parameters as
// arguments, so that its fields and methods all call them by the same names.
func (api *goAPI) definition(name string) *types.Named {
	object := api.typeName(name)
	if object == nil {
		return nil
	}
	named, _ := types.Unalias(object.Type()).(*types.Named)
	if named == nil || named.TypeParams().Len() == named.TypeArgs().Len() {
		return named
	}
	var arguments []types.Type
	for parameter := range named.TypeParams().TypeParams() {
		arguments = append(arguments, parameter)
	}
	instance, _ := types.Instantiate(nil, named, arguments, false) // Only validation can fail.
	return instance.(*types.Named)
}

// hint tells a developer who has just moved a type what to do.
func (api *goAPI) hint(name string) string {
	if named := api.definition(name); named != nil && api.typeName(name).IsAlias() && api.oldNames[named.Obj()] == "" {
		return " (if it has moved, add it to " + movedTypesFile + ")"
	}
	return ""
}

// selectable lists the exported fields and methods of a variable of this type, the promoted ones too.
func selectable(t types.Type) (members []types.Object) {
	names := map[string]bool{}
	for _, receiver := range []types.Type{t, types.NewPointer(t)} {
		for method := range types.NewMethodSet(receiver).Methods() {
			names[method.Obj().Name()] = true
		}
	}
	var addFields func(types.Type)
	addFields = func(t types.Type) {
		switch t := t.Underlying().(type) {
		case *types.Pointer:
			addFields(t.Elem())
		case *types.Struct:
			for field := range t.Fields() {
				known := names[field.Name()]
				if names[field.Name()] = true; field.Embedded() && !known {
					addFields(field.Type())
				}
			}
		}
	}
	addFields(t)
	for _, name := range slices.Sorted(maps.Keys(names)) {
		if member, _, _ := types.LookupFieldOrMethod(t, true, nil, name); member != nil && member.Exported() {
			members = append(members, member)
		}
	}
	return members
}

// members describes what users of a defined type rely on. The keys go after the type's name: ".Field" or ".Method",
// "" for what it is made of, and some words for each further property.
func (api *goAPI) members(name string) map[string]string {
	named := api.definition(name)
	if named == nil {
		return nil
	}
	members := map[string]string{"": "struct"} // A struct may gain fields, so they are described one by one.
	if _, isStruct := named.Underlying().(*types.Struct); !isStruct {
		members[""] = api.describe(named.Underlying())
	}
	if named.TypeParams().Len() > 0 {
		members[" (type parameters)"] = api.describeParameters(named.TypeParams())
	}
	if types.Comparable(named) {
		members[" (comparison with ==)"] = "allowed"
	}
	for _, member := range selectable(named) {
		members["."+member.Name()] = api.describe(member.Type())
		if _, isField := member.(*types.Var); isField {
			members["."+member.Name()] = "field " + api.describe(member.Type())
		} else if types.NewMethodSet(named).Lookup(nil, member.Name()) != nil {
			members["."+member.Name()+" (on a value)"] = "allowed"
		}
	}
	return members
}

// describe is like [types.TypeString], but sees through aliases, drops the names of parameters, and calls a moved type
// by its old name.
func (api *goAPI) describe(t types.Type) string {
	var parts []string
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		name := types.TypeString(t.Origin(), nil)
		if old, moved := api.oldNames[t.Obj()]; moved {
			name = movedMark + old
		}
		for argument := range t.TypeArgs().Types() {
			name += "[" + api.describe(argument) + "]"
		}
		return name
	case *types.TypeParam:
		return fmt.Sprint("T", t.Index())
	case *types.Pointer:
		return "*" + api.describe(t.Elem())
	case *types.Slice:
		return "[]" + api.describe(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), api.describe(t.Elem()))
	case *types.Map:
		return "map[" + api.describe(t.Key()) + "]" + api.describe(t.Elem())
	case *types.Chan:
		return [...]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}[t.Dir()] + api.describe(t.Elem())
	case *types.Signature:
		text := "func" + api.describeParameters(t.TypeParams()) + api.describe(t.Params())
		if t.Variadic() {
			text += "..."
		}
		return text + " " + api.describe(t.Results())
	case *types.Tuple:
		for variable := range t.Variables() {
			parts = append(parts, api.describe(variable.Type()))
		}
		return "(" + strings.Join(parts, ", ") + ")"
	case *types.Struct:
		for i := range t.NumFields() {
			parts = append(parts, fmt.Sprintf("%s %s %q", t.Field(i).Name(), api.describe(t.Field(i).Type()), t.Tag(i)))
		}
		return "struct{" + strings.Join(parts, "; ") + "}"
	case *types.Interface:
		for method := range t.Methods() {
			parts = append(parts, method.Name()+" "+api.describe(method.Type()))
		}
		if !t.IsMethodSet() {
			for constraint := range t.EmbeddedTypes() {
				parts = append(parts, api.describe(constraint))
			}
		}
		return "interface{" + strings.Join(parts, "; ") + "}"
	default:
		return t.String()
	}
}

func (api *goAPI) describeParameters(list *types.TypeParamList) (text string) {
	for parameter := range list.TypeParams() {
		text += "[" + api.describe(parameter.Constraint()) + "]"
	}
	return text
}

// unspeakable finds, in the text of a type, a name that code outside the module cannot write.
var unspeakable = regexp.MustCompile(`/internal[/.]|\.[a-z_]\w*([^\w/.-]|$)`)

// programUsing writes a package that uses these types, and each of their fields and methods with its type, as code
// written against this tree would.
func (api *goAPI) programUsing(names []string) string {
	var imports, code strings.Builder
	imported := map[string]string{}
	qualifier := func(p *types.Package) string {
		if imported[p.Path()] == "" {
			imported[p.Path()] = fmt.Sprint(p.Name(), len(imported))
			fmt.Fprintf(&imports, "import %s %q\n", imported[p.Path()], p.Path())
		}
		return imported[p.Path()]
	}
	for _, name := range names {
		object, named := api.typeName(name), api.definition(name)
		var parameters, arguments string
		for argument := range named.TypeArgs().Types() {
			if parameter, ok := argument.(*types.TypeParam); ok {
				parameters += fmt.Sprintf("%s %s,", parameter, types.TypeString(parameter.Constraint(), qualifier))
				arguments += parameter.String() + ","
			}
		}
		if parameters != "" {
			parameters, arguments = "["+parameters+"]", "["+arguments+"]"
		}
		fmt.Fprintf(&code, "func _%s(v %s.%s%s) {\n", parameters, qualifier(object.Pkg()), object.Name(), arguments)
		for _, member := range selectable(named) {
			typ := ""
			if !unspeakable.MatchString(strings.ReplaceAll(member.Type().String(), "...", "")) {
				typ = types.TypeString(member.Type(), qualifier)
			}
			fmt.Fprintf(&code, "\tvar _ %s = v.%s\n", typ, member.Name())
		}
		code.WriteString("}\n")
	}
	return "package uses\n" + imports.String() + code.String()
}
