package console

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/dustin/go-humanize"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/projections/audit"
)

// An event is an event of a box in plain words.
type event struct {
	audit.Event
	Title, Detail, Reason string
}

func (e event) JSON() string { return string(e.Data) }

// A wording is what the console says of one type of event.
type wording struct {
	title string
	// fill gets an event whose Detail names the messages or folders that it touched.
	fill func(*event, domain.Event)
}

// wordings has every type of event, or a test fails. It speaks of messages where the events, as NMS does, speak of objects.
var wordings = map[string]wording{
	"BoxCreated":     {title: "Box created"},
	"FolderCreated":  {title: "Folder created"},
	"FolderMoved":    {title: "Folder moved"},
	"FoldersDeleted": {title: "Folders deleted"},
	"ObjectStored":   {title: "Message stored"},
	"ObjectsMoved":   {title: "Messages moved"},
	"ObjectsCopied":  {title: "Messages copied"},
	"ObjectsDeleted": {title: "Messages deleted"},
	"FilesStored":    {title: "Linked files stored"},

	"FilesStoredAfterDelete": {title: "Linked files of a deleted message stored"},

	"FolderRenamed":    worded("Folder renamed", func(e *event, d domain.FolderRenamed) { e.Detail += fmt.Sprintf(", which was %s", d.WasName) }),
	"ObjectsFlagged":   worded("Messages flagged", func(e *event, _ domain.ObjectsFlagged) { e.Detail += describeFlags(e.Effect) }),
	"ReceiptsRecorded": worded("Receipts recorded", func(e *event, _ domain.ReceiptsRecorded) { e.Detail = describeReceipts(e.Receipts) }),
	"ObjectsRestored":  worded("Messages restored", func(e *event, d domain.ObjectsRestored) { e.Reason = d.Reason }),
	"ObjectsExpired":   worded("Messages expired", func(e *event, d domain.ObjectsExpired) { e.Reason = d.Reason }),
	"FetchAbandoned": worded("Linked file not fetched", func(e *event, d domain.FetchAbandoned) {
		e.Detail, e.Reason = "Message "+d.Object.String()+" keeps only its link", d.Reason
	}),

	"QuotaSet":      worded("Quota set", func(e *event, d domain.QuotaSet) { e.Detail, e.Reason = describeQuota(d.Quota), d.Reason }),
	"AccessGranted": worded("Access granted", func(e *event, d domain.AccessGranted) { e.Detail, e.Reason = describeGrant(d), d.Reason }),
	"AccessRevoked": worded("Access revoked", func(e *event, d domain.AccessRevoked) { e.Detail, e.Reason = d.User.String(), d.Reason }),
	"ProfileSet":    worded("Profile set", func(e *event, d domain.ProfileSet) { e.Detail = describeProfile(d.Profile) }),
	"StorageChosen": worded("Storage chosen", func(e *event, d domain.StorageChosen) { e.Detail = describeChoice(d) }),
	"HoldPlaced":    worded("Hold placed", func(e *event, d domain.HoldPlaced) { e.Detail, e.Reason = d.Name, d.Reason }),
	"HoldReleased":  worded("Hold released", func(e *event, d domain.HoldReleased) { e.Detail, e.Reason = d.Name, d.Reason }),

	"RetentionSet": worded("Retention set", func(e *event, d domain.RetentionSet) {
		e.Detail, e.Reason = "Keep messages "+retentionName(d.Days), d.Reason
	}),
	"RetentionApplied": worded("Retention applied", func(e *event, d domain.RetentionApplied) {
		e.Detail = fmt.Sprintf("Content older than %s is removed, through revision %d", count(int64(d.Days), "day"), d.Last)
	}),
	"BoxErased": worded("Box erased", func(e *event, d domain.BoxErased) {
		e.Detail, e.Reason = fmt.Sprintf("All content is removed, through revision %d", d.Last), d.Reason
	}),
	"ClockSetBack": worded("Clock set back", func(e *event, d domain.ClockSetBack) {
		e.Detail = fmt.Sprintf("A clock was wrong: revision %d is dated %s", d.Last, d.From.Format("2 Jan 2006 15:04 UTC"))
	}),
	"ContentPurged": worded("Content purged", func(e *event, d domain.ContentPurged) {
		e.Detail = fmt.Sprintf("The removal through revision %d is complete", d.Last)
	}),
}

func worded[E domain.Event](title string, fill func(*event, E)) wording {
	return wording{title, func(e *event, decoded domain.Event) { fill(e, decoded.(E)) }}
}

func eventTitle(eventType string) string { return cmp.Or(wordings[eventType].title, words(eventType)) }

func describe(e audit.Event, paths folderPaths) event {
	d := event{Event: e, Title: eventTitle(e.Type), Detail: describeEffect(e.Effect, paths)}
	decoded, err := journal.DecodeEvent(e.Type, e.Data) // one that does not decode still shows its stored data
	if fill := wordings[e.Type].fill; err == nil && fill != nil {
		fill(&d, decoded)
	}
	return d
}

func describeReceipts(receipts []domain.Receipt) string {
	var all []string
	for _, r := range receipts {
		all = append(all, r.Type+": "+r.By)
	}
	return strings.Join(all, ", ")
}

func describeQuota(quota *domain.Quota) string {
	if quota == nil {
		return "As the store's default says"
	}
	var bounds []string
	if quota.Objects > 0 {
		bounds = append(bounds, count(quota.Objects, "message"))
	}
	if quota.Bytes > 0 {
		bounds = append(bounds, humanize.IBytes(uint64(quota.Bytes)))
	}
	if len(bounds) == 0 {
		return "No limit"
	}
	return "At most " + strings.Join(bounds, " and ")
}

func describeGrant(grant domain.AccessGranted) string {
	text := fmt.Sprintf("%s may %s", grant.User, grant.Access)
	if !grant.Expires.IsZero() {
		text += " until " + grant.Expires.UTC().Format(timeLayout)
	}
	return text
}

func describeProfile(p domain.Profile) string {
	groups := ", and those of " + count(int64(len(p.StoreGroups)), "group")
	switch {
	case p.Disabled || !p.Store:
		return "May store nothing"
	case p.StorePrivate:
		return "May store private messages" + groups
	}
	return "May store no private messages" + groups
}

func describeChoice(chosen domain.StorageChosen) string {
	text := fmt.Sprintf("Store no %s messages", chosen.Scope)
	if chosen.All {
		text = fmt.Sprintf("Store all %s messages", chosen.Scope)
	}
	if len(chosen.Except) > 0 {
		text += ", with " + count(int64(len(chosen.Except)), "exception")
	}
	return text
}

func describeEffect(effect domain.Effect, paths folderPaths) string {
	if len(effect.Objects) == 0 {
		var names []string
		for _, change := range effect.Folders {
			names = append(names, paths.of(cmp.Or(change.After.ID, change.Before.ID)))
		}
		return strings.Join(names, ", ")
	}
	messages, first := count(int64(len(effect.Objects)), "message"), effect.Objects[0]
	for _, change := range effect.Objects {
		if change.After.Folder != first.After.Folder {
			return messages
		}
	}
	if first.After.Folder == first.Before.Folder || first.After.ID == 0 {
		return messages
	}
	return messages + " to " + paths.of(first.After.Folder)
}

// describeFlags lists the flags that an event set and cleared, on any of its messages.
func describeFlags(effect domain.Effect) string {
	changes := map[string]bool{}
	note := func(verb string, flags, unless domain.Flags) {
		for _, flag := range flags {
			if !unless.Has(flag) {
				changes[", "+flag.String()+" "+verb] = true
			}
		}
	}
	for _, change := range effect.Objects {
		note("set", change.After.Flags, change.Before.Flags)
		note("cleared", change.Before.Flags, change.After.Flags)
	}
	return strings.Join(slices.Sorted(maps.Keys(changes)), "")
}

// retentionName completes "Keep messages". Nil is the store's default.
func retentionName(days *domain.Retention) string {
	switch {
	case days == nil:
		return "as the store's default says"
	case *days == 0:
		return "for ever"
	}
	return "for " + count(int64(*days), "day")
}
