namespace Pagetide.Core.Streams;

/// <summary>The data that a stream would give up next.</summary>
/// <param name="UsedAt">When it was last read or written.</param>
/// <param name="IsSpent">Nobody will miss it: its file is too large to cache, or it is written-back output.</param>
internal readonly record struct DropCandidate(TimeSpan UsedAt, bool IsSpent)
{
    public bool Beats(DropCandidate? other) =>
        other is not DropCandidate rival || (IsSpent == rival.IsSpent ? UsedAt < rival.UsedAt : IsSpent);
}
