package audit_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/audit"
)

// snapshot describes each folder and object that a box has had, by id.
type snapshot map[string]string

func folderLine(parent domain.FolderID, name string, deleted bool) string {
	return fmt.Sprint(parent, " ", name, " ", deleted)
}

func objectLine(folder domain.FolderID, flags []string, deleted bool) string {
	return fmt.Sprint(folder, slices.Sorted(slices.Values(flags)), deleted)
}

// replay gives the snapshot at each revision, straight from the log.
func replay(t *testing.T, s *storetest.Store) []snapshot {
	history := []snapshot{{}}
	for record, err := range s.Storage.Journal.Records(t.Context(), ownerOf(engine).Box, 0) {
		now, effect := maps.Clone(history[len(history)-1]), must(record, err).Event.Effect()
		for _, c := range effect.Folders {
			now[c.Before.ID.String()] = folderLine(c.Before.Parent, c.Before.Name.String(), true)
			now[c.After.ID.String()] = folderLine(c.After.Parent, c.After.Name.String(), false)
		}
		for _, c := range effect.Objects {
			now[c.Before.ID.String()] = objectLine(c.Before.Folder, c.Before.Flags.Names(), true)
			now[c.After.ID.String()] = objectLine(c.After.Folder, c.After.Flags.Names(), false)
		}
		delete(now, "f0")
		delete(now, "o0")
		history = append(history, now)
	}
	return history
}

// live does random things in a box. Those that the box refuses are no part of its history.
func live(t *testing.T, s *storetest.Store, random *rand.Rand) {
	ctx, owner, server := t.Context(), ownerOf(engine), s.As(tokens.Server, mcdataServer)
	objects := ids(server.Deposit(engine, "first"))
	some := func() []domain.ObjectID {
		return []domain.ObjectID{objects[random.IntN(len(objects))], objects[random.IntN(len(objects))], objects[len(objects)-1]}
	}
	name := func() domain.FolderName { return domain.StoredFolderName(string(rune('A' + random.IntN(2)))) }
	folder := func() domain.FolderRef { return domain.FolderByPath(domain.Path{name(), name()}[:random.IntN(3)]) }
	for range 120 {
		flags := must(domain.ParseFlags([]string{string(rune('x' + random.IntN(2)))}))
		switch random.IntN(12) {
		case 0, 1, 2:
			objects = append(objects, ids(server.Deposit(engine, "next"))...)
		case 3:
			_, _ = s.Commands.Flag(ctx, owner, some(), domain.AddFlags(flags))
		case 4:
			_, _ = s.Commands.Flag(ctx, owner, some(), domain.RemoveFlags(flags))
		case 5:
			_, _ = s.Commands.Move(ctx, owner, some(), folder())
		case 6:
			_, _ = s.Commands.Copy(ctx, owner, some(), folder())
		case 7:
			_, _ = s.Commands.Delete(ctx, owner, some()[:2])
		case 8, 9:
			_, _ = s.Commands.CreateFolder(ctx, owner, folder(), domain.Naming{Name: name()}, nil)
		case 10:
			_, _ = s.Commands.MoveFolder(ctx, owner, folder(), folder(), domain.Naming{Name: name()})
		case 11:
			_ = s.Commands.DeleteFolder(ctx, owner, folder())
		}
	}
}

func TestEveryMomentEqualsAReplay(t *testing.T) {
	s, random := storetest.Start(t), rand.New(rand.NewPCG(6, 21))
	live(t, s, random)
	history, auditor := replay(t, s), s.As(tokens.Auditor, inspector)
	if len(history) < 60 {
		t.Fatalf("got %d events, want a history worth testing", len(history))
	}
	for i := range 12 {
		to := len(history) - 1 - i*len(history)/12
		from, order := random.IntN(to+1), []string{"oldest", "newest"}[i%2]

		got, target := snapshot{}, fmt.Sprintf("%s/state?at=%d&order=%s&limit=17", boxPath(engine), to, order)
		for _, f := range get[audit.State](t, auditor, target).Folders {
			got[f.ID.String()] += folderLine(f.Parent, f.Name, f.Deleted)
		}
		for _, o := range all[audit.Object](t, auditor, target, "objects") {
			got[o.ID.String()] += objectLine(o.Folder, o.Flags, o.Deleted)
		}
		equal(t, target, got, history[to])

		want := snapshot{}
		for id, after := range history[to] {
			if before := history[from][id]; before != after {
				want[id] = before + " > " + after
			}
		}
		got, target = snapshot{}, fmt.Sprintf("%s/difference?from=%d&to=%d&order=%s&limit=7", boxPath(engine), from, to, order)
		for _, d := range get[audit.Difference](t, auditor, target).Folders {
			if d.Before != nil {
				got[d.After.ID.String()] += folderLine(d.Before.Parent, d.Before.Name, d.Before.Deleted)
			}
			got[d.After.ID.String()] += " > " + folderLine(d.After.Parent, d.After.Name, d.After.Deleted)
		}
		for _, d := range all[audit.ObjectDifference](t, auditor, target, "objects") {
			if d.Before != nil {
				got[d.After.ID.String()] += objectLine(d.Before.Folder, d.Before.Flags, d.Before.Deleted)
			}
			got[d.After.ID.String()] += " > " + objectLine(d.After.Folder, d.After.Flags, d.After.Deleted)
		}
		equal(t, target, got, want)
	}
}
