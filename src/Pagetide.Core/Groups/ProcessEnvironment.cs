using System.Text;

namespace Pagetide.Core.Groups;

/// <summary>The few variables that pagetide heeds in a job's environment. All are the user's own text.</summary>
internal readonly record struct ProcessEnvironment(bool OptsOut, string? SlurmJobId, string? JobName, string? UserName)
{
    public const string OffVariable = "PAGETIDE_OFF";
    public const string CacheLimitVariable = "PAGETIDE_CACHE_LIMIT";

    private const int MaxValueBytes = 128;

    /// <summary>As it was written. Null if it is not set, or empty.</summary>
    public string? CacheLimit { get; init; }

    public static bool MeansOff(string? value) =>
        value?.Trim().ToUpperInvariant() is not (null or "" or "0" or "FALSE" or "NO" or "OFF");

    // NAME=value\0NAME=value\0
    public static ProcessEnvironment Parse(ReadOnlySpan<byte> text) => new(
        MeansOff(Find(text, "PAGETIDE_OFF="u8)),
        Find(text, "SLURM_JOB_ID="u8),
        Find(text, "SLURM_JOB_NAME="u8) ?? Find(text, "APPTAINER_NAME="u8),
        Find(text, "SLURM_JOB_USER="u8))
    {
        CacheLimit = Find(text, "PAGETIDE_CACHE_LIMIT="u8) is [_, ..] limit ? limit : null,
    };

    private static string? Find(ReadOnlySpan<byte> text, ReadOnlySpan<byte> prefix)
    {
        foreach (Range entry in text.Split((byte)0))
        {
            if (text[entry].StartsWith(prefix))
            {
                ReadOnlySpan<byte> value = text[entry][prefix.Length..];
                return Encoding.UTF8.GetString(value[..Math.Min(value.Length, MaxValueBytes)]);
            }
        }

        return null;
    }
}
