package nms

// SelectionCriteria is a search for objects or folders.
type SelectionCriteria struct {
	FromCursor        string          `json:"fromCursor,omitempty"`
	MaxEntries        uint32          `json:"maxEntries" required:"false" doc:"Absent or 0 means the server's limit."`
	SearchCriteria    *SearchCriteria `json:"searchCriteria,omitempty" doc:"Absent matches everything."`
	SearchScope       *Reference      `json:"searchScope,omitempty" doc:"The folder whose subtree is searched."`
	NonRecursiveScope *bool           `json:"nonRecursiveScope,omitempty" doc:"Search that folder alone."`
	SortCriteria      *SortCriteria   `json:"sortCriteria,omitempty" alias:"sortCriterion=criterion"`
	InlineImdn        bool            `json:"inlineImdn,omitempty"`
}

// Operator joins search criteria.
type Operator string

// The operators. Absent means And; Not negates the conjunction of all the criteria.
const (
	And Operator = "And"
	Or  Operator = "Or"
	Not Operator = "Not"
)

// SearchCriteria is a condition on objects or folders.
type SearchCriteria struct {
	Criteria []SearchCriterion `json:"criterion"`
	Operator Operator          `json:"operator,omitempty" enum:"And,Or,Not"`
}

// SearchType says what a criterion tests.
type SearchType string

// The search types, with what each takes.
const (
	SearchDate              SearchType = "Date"              // Value: minDate=T&maxDate=T, on the time of storage
	SearchAttribute         SearchType = "Attribute"         // Name, and the exact Value
	SearchAllTextAttributes SearchType = "AllTextAttributes" // Value: a substring
	SearchWholeWord         SearchType = "WholeWord"         // Value: a word of an attribute or a text part
	SearchFlag              SearchType = "Flag"              // Name, and Value true or false
	SearchCreatedObjects    SearchType = "CreatedObjects"    // Value: a creationCursor, or empty
	SearchVanishedObjects   SearchType = "VanishedObjects"   // nothing
	SearchPreset            SearchType = "PresetSearch"      // Name of the preset, and its Value
	SearchFileName          SearchType = "FileName"          // Value: the file name of a part
	SearchName              SearchType = "Name"              // Value: a folder's name; an extension
)

// SearchCriterion is one test.
type SearchCriterion struct {
	Type  SearchType `json:"type" enum:"Date,Attribute,AllTextAttributes,WholeWord,Flag,CreatedObjects,VanishedObjects,PresetSearch,FileName,Name"`
	Name  string     `json:"name,omitempty" maxLength:"262144"`
	Value string     `json:"value" maxLength:"262144" required:"false"`
}

// SortCriteria orders results by each criterion in turn.
type SortCriteria struct {
	Criteria []SortCriterion `json:"criterion" maxItems:"8"`
}

// SortType says what results are ordered by.
type SortType string

// The sort types.
const (
	SortByDate      SortType = "Date" // the time of storage
	SortByAttribute SortType = "Attribute"
)

// SortOrder is a direction. Absent means Descending.
type SortOrder string

// The sort orders.
const (
	Ascending  SortOrder = "Ascending"
	Descending SortOrder = "Descending"
)

// SortCriterion is one sort key.
type SortCriterion struct {
	Type  SortType  `json:"type" enum:"Date,Attribute"`
	Name  string    `json:"name,omitempty"`
	Order SortOrder `json:"order,omitempty" enum:"Ascending,Descending"`
}
