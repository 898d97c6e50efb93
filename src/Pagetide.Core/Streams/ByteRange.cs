namespace Pagetide.Core.Streams;

/// <summary>Part of a file, up to but not including <paramref name="End"/>.</summary>
internal readonly record struct ByteRange(long Start, long End)
{
    public static ByteRange WholeFile { get; } = new(0, long.MaxValue / 2);

    public long Bytes => Math.Max(0, End - Start);

    public bool IsEmpty => End <= Start;

    /// <summary>Ranges are cut at multiples of this, since a folio that straddles two calls survives both.</summary>
    public static long LargestFolioBytes(int pageBytes) => 512L * pageBytes;

    public ByteRange Take(long bytes) => new(Start, Math.Min(End, Start + bytes));

    public ByteRange Skip(long bytes) => new(Math.Min(End, Start + bytes), End);
}
