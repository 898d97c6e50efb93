using System.Text;

namespace Pagetide.Linux.Host;

/// <summary>Without the console class, which takes descriptors and signal handlers of its own.</summary>
internal static class StandardError
{
    // The variable is inherited, so it counts only if it names this very stream.
    public static bool IsJournal =>
        Environment.GetEnvironmentVariable("JOURNAL_STREAM") is string stream
        && FileStatus.TryRead(2, out FileStatus status)
        && stream.EndsWith($":{status.Inode}", StringComparison.Ordinal);

    public static void Write(string text)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(text);
        _ = Libc.write(2, bytes, bytes.Length);
    }
}
