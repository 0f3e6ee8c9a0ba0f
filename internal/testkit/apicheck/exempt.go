package main

import (
	"go/types"
	"slices"
	"strings"
)

func isInternal(path string) bool { return slices.Contains(strings.Split(path, "/"), "internal") }

// isExempt reports whether a name, spelt F, T.M or (*T).M as apidiff does, needs a type from an internal
// package. No program outside the module could have used it.
func isExempt(pkg *types.Package, name string) bool {
	name, _, _ = strings.Cut(name, ",") // as in "T.M, method set of *U"
	name, member, _ := strings.Cut(strings.NewReplacer("(*", "", ")", "").Replace(name), ".")
	object := pkg.Scope().Lookup(name)
	if object == nil {
		return false
	}
	if (needs{}).internal(object.Type()) {
		return true
	}
	selected, _, _ := types.LookupFieldOrMethod(object.Type(), true, pkg, member)
	return selected != nil && needs{}.internal(selected.Type())
}

// needs has the types that are being judged, so that a recursive one ends.
type needs map[*types.Named]bool

// internal reports whether a value of a type can be had only with a type from an internal package.
func (n needs) internal(t types.Type) bool {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		return n.named(t)
	case *types.Map:
		return n.internal(t.Key()) || n.internal(t.Elem())
	case interface{ Elem() types.Type }:
		return n.internal(t.Elem())
	case *types.Signature:
		return n.internal(t.Params()) || n.internal(t.Results())
	case *types.Tuple:
		return slices.ContainsFunc(slices.Collect(t.Variables()), func(v *types.Var) bool { return n.internal(v.Type()) })
	case *types.Interface:
		return slices.ContainsFunc(slices.Collect(t.Methods()), func(m *types.Func) bool { return n.internal(m.Type()) })
	case *types.Struct:
		return slices.ContainsFunc(slices.Collect(t.Fields()), func(f *types.Var) bool { return f.Exported() && n.internal(f.Type()) })
	}
	return false
}

func (n needs) named(t *types.Named) bool {
	pkg := t.Obj().Pkg()
	switch {
	case pkg == nil || n[t]:
		return false
	case isInternal(pkg.Path()):
		return true
	}
	n[t] = true
	defer delete(n, t)
	made := constructors(t)
	onlyFromInternal := len(made) > 0 && !slices.ContainsFunc(made, func(f *types.Func) bool { return !n.internal(f.Type()) })
	return onlyFromInternal || n.internal(t.Underlying())
}

// constructors lists the exported functions that return a pointer to a type whose fields are all hidden.
func constructors(t *types.Named) (made []*types.Func) {
	fields, ok := t.Underlying().(*types.Struct)
	if !ok || slices.ContainsFunc(slices.Collect(fields.Fields()), (*types.Var).Exported) {
		return nil
	}
	scope := t.Obj().Pkg().Scope()
	for _, name := range scope.Names() {
		f, ok := scope.Lookup(name).(*types.Func)
		if ok && f.Exported() && f.Signature().Results().Len() > 0 && types.Identical(f.Signature().Results().At(0).Type(), types.NewPointer(t)) {
			made = append(made, f)
		}
	}
	return made
}
