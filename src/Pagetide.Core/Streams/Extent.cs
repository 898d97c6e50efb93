namespace Pagetide.Core.Streams;

/// <summary>What an observer has seen come into the cache.</summary>
/// <param name="FirstDueBytes">The pool's clock at which its start is the oldest data there.</param>
/// <param name="LastDueBytes">The same for its end.</param>
internal readonly record struct Extent(FileUse File, ByteRange Range, long FirstDueBytes, long LastDueBytes)
{
    /// <summary>It is a closed file of unknown size. One that is longer than the range was cached before.</summary>
    public bool IsWholeFile { get; init; }

    /// <summary>Its range, now that the file's size is known.</summary>
    public Extent In(in FileState file) => !IsWholeFile ? this
        : this with { Range = new(0, file.SizeBytes <= Range.End ? file.SizeBytes : 0), IsWholeFile = false };

    /// <summary>Its first bytes, and the rest.</summary>
    public (Extent Head, Extent Tail) Split(long bytes)
    {
        ByteRange head = Range.Take(bytes);
        long dueBytes = (long)double.Lerp(FirstDueBytes, LastDueBytes, (double)head.Bytes / Math.Max(1, Range.Bytes));
        return (this with { Range = head, LastDueBytes = dueBytes },
            this with { Range = Range.Skip(bytes), FirstDueBytes = dueBytes });
    }
}
