package mcdata

import "regexp"

var (
	uriPattern     = regexp.MustCompile(`(?i)^\s*<?(sips?|tel):\S+\s*$`)
	addressPattern = regexp.MustCompile(`^\s*<?[^\s@]+@[^\s@]+\.\pL\S*\s*$`)
	secondURI      = regexp.MustCompile(`(?i)[,;\s]<?(sips?|tel):\S`)
)

// LooksLikeURI reports whether text is a SIP or tel URI and nothing else.
// It serves to catch an MCData ID that was typed in the place of a name.
func LooksLikeURI(text string) bool { return uriPattern.MatchString(text) }

// LooksLikeID is [LooksLikeURI] that also takes an address without its scheme, and a list of IDs.
func LooksLikeID(text string) bool {
	return LooksLikeURI(text) || addressPattern.MatchString(text) || LooksLikeSeveralIDs(text)
}

// LooksLikeSeveralIDs reports whether text is a list of MCData IDs, which would otherwise pass for one odd ID.
func LooksLikeSeveralIDs(text string) bool {
	second := secondURI.FindStringIndex(text)
	return second != nil && LooksLikeURI(text[:second[0]])
}
