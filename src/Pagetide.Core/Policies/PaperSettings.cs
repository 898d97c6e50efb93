namespace Pagetide.Core.Policies;

/// <summary>The three numbers of the published rule, with the paper's names and values.</summary>
internal sealed record PaperSettings
{
    /// <summary>Enough for 256 TiB in 4 KiB pages, and safe to multiply by any page size.</summary>
    public const long LargestValue = 1L << 36;

    public long MinFreePages { get; init; } = 262_144;

    /// <summary>The batch, in pages.</summary>
    public long Watermark { get; init; } = 1_048_576;

    public long ReadRequests { get; init; } = 1500;
}
