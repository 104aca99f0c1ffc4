// Package output writes what apefit finds as Parquet, JSON and HTML. It estimates nothing.
//
// A [Folder] takes the trajectory and the windows as they are computed, and stages every file under a temporary name.
// [Folder.Commit] moves them into place with result.json last, so a folder that holds a result.json holds one whole run.
// [ReadResult] reads it back.
//
// A [Series] thins a signal of any length, as it streams past, to what a chart can show.
//
// No file holds a wall-clock time or an absolute path, and the bytes do not depend on how the rows were batched.
package output
