package domain

import (
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

const (
	maxFolderNameBytes = 255
	maxPathBytes       = 64 << 10
)

// InboxName is the child of the root that takes deposits which name no folder (TS 23.282 §7.13.1).
var InboxName = FolderName{"Inbox"}

// FolderName is unique among siblings, with letter case. The zero name is the root's.
type FolderName struct{ name string }

// ParseFolderName composes accents, so that names which look equal are equal.
func ParseFolderName(text string) (FolderName, error) {
	const part = "name"
	text = norm.NFC.String(text)
	if err := CheckLine(part, text, maxFolderNameBytes); err != nil {
		return FolderName{}, err
	}
	switch {
	case strings.TrimSpace(text) == "":
		return FolderName{}, ErrInvalid.About(part).Because("a folder name cannot be empty")
	case text == "." || text == "..":
		return FolderName{}, ErrInvalid.About(part).Because("a folder cannot be named %q", text)
	case strings.Contains(text, "/"):
		return FolderName{}, ErrInvalid.About(part).Because("a folder name cannot hold a slash")
	}
	return FolderName{text}, nil
}

// StoredFolderName is the inverse of String, for a read model.
func StoredFolderName(text string) FolderName { return FolderName{text} }

func (n FolderName) String() string { return n.name }

// IsZero reports whether no name is given.
func (n FolderName) IsZero() bool { return n.name == "" }

// MarshalText writes the name.
func (n FolderName) MarshalText() ([]byte, error) { return []byte(n.name), nil }

// UnmarshalText reads a stored name as it stands. Input goes through ParseFolderName.
func (n *FolderName) UnmarshalText(text []byte) error {
	n.name = string(text)
	return nil
}

// numbered gives "name (2)", shortened to stay a valid name.
func (n FolderName) numbered(number int) FolderName {
	suffix := " (" + strconv.Itoa(number) + ")"
	stem := n.name[:min(len(n.name), maxFolderNameBytes-len(suffix))]
	return FolderName{strings.ToValidUTF8(stem, "") + suffix}
}

// atTop spells a child of the root. Mail clients write INBOX, and a second inbox would hide messages.
func (n FolderName) atTop() FolderName {
	if strings.EqualFold(n.name, InboxName.name) {
		return InboxName
	}
	return n
}

// Path is the names of the folders from the root down. The root's path is empty.
type Path []FolderName

// ParsePath reads "/a/b". The slashes at either end are optional, and "" and "/" are the root.
func ParsePath(text string) (Path, error) {
	if err := CheckLine("path", text, maxPathBytes); err != nil {
		return nil, err
	}
	if text == "" || text == "/" {
		return Path{}, nil
	}
	var path Path
	for segment := range strings.SplitSeq(strings.TrimSuffix(strings.TrimPrefix(text, "/"), "/"), "/") {
		name, err := ParseFolderName(segment)
		if err != nil {
			return nil, ErrInvalid.About("path").Because("segment %d: %v", len(path)+1, err)
		}
		path = append(path, name)
	}
	path[0] = path[0].atTop()
	return path, nil
}

func (p Path) String() string {
	var text strings.Builder
	for _, name := range p {
		text.WriteString("/" + name.name)
	}
	return text.String()
}

// FolderRef names a folder in a request. The zero value names none, which leaves
// the choice to the operation.
type FolderRef struct {
	id   FolderID
	path Path // not nil when the reference is by path
}

// FolderByID refers to a folder by its id.
func FolderByID(id FolderID) FolderRef { return FolderRef{id: id} }

// FolderByPath refers to a folder by its path. FolderByPath(nil) is the root.
func FolderByPath(path Path) FolderRef { return FolderRef{path: append(Path{}, path...)} }

// ID is zero unless the reference is by id.
func (r FolderRef) ID() FolderID { return r.id }

// Path is nil unless the reference is by path.
func (r FolderRef) Path() Path { return r.path }

// IsZero reports whether no folder is named.
func (r FolderRef) IsZero() bool { return r.id == 0 && r.path == nil }

func (r FolderRef) String() string {
	if r.id != 0 {
		return r.id.String()
	}
	return r.path.String()
}
