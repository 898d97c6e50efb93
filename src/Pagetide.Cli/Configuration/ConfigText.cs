namespace Pagetide.Cli.Configuration;

/// <summary>Reads a configuration file as whatever editor saved it.</summary>
internal static class ConfigText
{
    public const int MaxBytes = 256 * 1024;

    /// <summary>
    /// Stands for bytes that fit no encoding. It is a private-use character, because Tomlyn refuses U+FFFD even in a
    /// comment.
    /// </summary>
    public const char Undecodable = '\uf8ff';

    public static string Read(string path)
    {
        try
        {
            using FileStream file = new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite, bufferSize: 0);
            byte[] bytes = GC.AllocateUninitializedArray<byte>(MaxBytes + 1);
            int length = file.ReadAtLeast(bytes, bytes.Length, throwOnEndOfStream: false);
            return length <= MaxBytes ? Decode(bytes[..length]) : throw Failure.Usage(
                $"{path} is over {MaxBytes / 1024} KiB, so it is not a pagetide configuration. Check the path.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            string cause = error is FileNotFoundException or DirectoryNotFoundException ? "No such file or directory"
                : Directory.Exists(path) ? "Is a directory"
                : error.GetBaseException().Message.TrimEnd('.');
            throw Failure.Usage(
                $"cannot read the configuration {path}: {cause}. Check the path, or leave --config out.");
        }
    }

    /// <summary>Bytes that fit no encoding do no harm in a comment, and are refused in a value.</summary>
    public static string Decode(byte[] bytes)
    {
        using StreamReader reader = new(new MemoryStream(bytes));
        string text = reader.ReadToEnd();

        // Windows tools leave a NUL for each letter, or NULs and Ctrl-Z at the end. Any other NUL is refused.
        // No-break spaces come with text pasted from a page.
        return (2 * text.Count('\0') >= text.Length ? text.Replace("\0", "") : text).TrimEnd('\x1a', '\0')
            .Replace("\r\n", "\n").Replace('\r', '\n').Replace('\u00a0', ' ').Replace('\ufffd', Undecodable);
    }
}
