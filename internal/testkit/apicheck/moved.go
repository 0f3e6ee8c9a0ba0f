package main

import (
	"go/types"
	"regexp"
	"strings"
)

// moves are the released types that now stand in another package, and have left an alias behind. Programs
// that use them still compile, but apidiff takes them for other types. The key is the released name, with its path.
type moves map[string]*types.TypeName

func findMoves(released, current api) moves {
	found := moves{}
	for path, old := range released {
		for _, name := range old.Scope().Names() {
			if current[path] == nil {
				break
			}
			alias, ok := current[path].Scope().Lookup(name).(*types.TypeName)
			if !ok {
				continue
			}
			if target, ok := types.Unalias(alias.Type()).(*types.Named); ok && target.Obj().Name() == name && target.Obj().Pkg().Path() != path {
				found[path+"."+name] = target.Obj()
			}
		}
	}
	return found
}

var qualifiedName = regexp.MustCompile(`[\w./-]+\.\w+`)

// explain reports whether all that a message about a package complains of is the new place of moved types.
func (m moves) explain(path, message string) bool {
	_, change, _ := strings.Cut(message, ": changed from ")
	change = qualifiedName.ReplaceAllStringFunc(change, func(name string) string {
		for released, now := range m {
			if name == now.Pkg().Path()+"."+now.Name() {
				name = released
			}
		}
		return strings.TrimPrefix(name, path+".")
	})
	from, to, ok := strings.Cut(change, " to ")
	return ok && from == to
}

// homes lists the packages to which types of a package have moved.
func (m moves) homes(path string) map[*types.Package]bool {
	homes := map[*types.Package]bool{}
	for released, now := range m {
		if released == path+"."+now.Name() {
			homes[now.Pkg()] = true
		}
	}
	return homes
}

// tookTo reports whether a name of a package, spelt as apidiff does, is or belongs to a type that has moved to home.
func (m moves) tookTo(home *types.Package, path, name string) bool {
	name, _, _ = strings.Cut(strings.NewReplacer("(*", "", ")", "", ",", ".").Replace(name), ".")
	now := m[path+"."+name]
	return now != nil && now.Pkg() == home
}
