namespace Pagetide.Core.Streams;

/// <summary>How little some data would be missed. The highest goes first.</summary>
internal enum DropRank
{
    /// <summary>Part of a file that is read at random. Any of it may be wanted next.</summary>
    Random,

    Streamed,

    /// <summary>Its file is too large to cache or is read once, or it is written-back output.</summary>
    Spent,

    /// <summary>A job's own output, now read back. The rest of its output is likely to be read next.</summary>
    ReadBack,
}

/// <summary>The data that a stream would give up next.</summary>
/// <param name="UsedAt">When it was last read or written.</param>
internal readonly record struct DropCandidate(TimeSpan UsedAt, DropRank Rank)
{
    /// <summary>A large file on a local mount, written and closed, in a pool that only drops can free.</summary>
    public bool IsClosedOutput { get; init; }

    public bool IsSpent => Rank >= DropRank.Spent;

    public bool Beats(DropCandidate? other) =>
        other is not DropCandidate rival || (Rank == rival.Rank ? UsedAt < rival.UsedAt : Rank > rival.Rank);
}
