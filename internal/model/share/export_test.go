package share

// Limit leaves room for only so many vectors in each of a new family's tables.
func (f *Family) Limit(capacity int) {
	for _, t := range f.Tables {
		t.capacity = capacity
	}
}
