using System.Text;
using Pagetide.Linux.Native;

namespace Pagetide.Cli.Configuration;

/// <summary>Reads a configuration file as whatever editor saved it.</summary>
internal static class ConfigText
{
    public const int MostBytes = 256 * 1024;

    /// <summary>
    /// Stands for bytes that fit no encoding. It is a private-use character, because Tomlyn refuses U+FFFD even in a
    /// comment.
    /// </summary>
    public const char Undecodable = '\uf8ff';

    public static string Read(string path)
    {
        using Descriptor file = Descriptor.Open(path, Libc.O_RDONLY | Libc.O_NOCTTY);
        byte[] bytes = new byte[4096];
        int length = 0;
        nint count = file.IsOpen ? 1 : -1;
        while (count > 0 && length <= MostBytes)
        {
            if (length == bytes.Length)
            {
                Array.Resize(ref bytes, 2 * length);
            }

            count = Libc.read(file.Fd, bytes.AsSpan(length), bytes.Length - length);
            length += (int)Math.Max(0, count);
        }

        if (count < 0)
        {
            string cause = Errno.Describe(Errno.Last);
            throw Failure.Usage(
                $"cannot read the configuration {path}: {cause}. Check the path, or leave --config out.");
        }

        if (length > MostBytes)
        {
            throw Failure.Usage(
                $"{path} is over {MostBytes / 1024} KiB, so it is not a pagetide configuration. Check the path.");
        }

        return Decode(bytes.AsSpan(0, length));
    }

    /// <summary>Bytes that fit no encoding do no harm in a comment, and are refused in a value.</summary>
    public static string Decode(ReadOnlySpan<byte> bytes)
    {
        Encoding encoding = bytes switch
        {
            [0xff, 0xfe, 0, 0, ..] => Encoding.UTF32,
            [0xff, 0xfe, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xfe, 0xff, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => Encoding.UTF8,
        };

        // Ctrl-Z is how some Windows tools end a file, and no-break spaces come with text pasted from a page.
        return encoding.GetString(bytes).TrimStart('\ufeff').TrimEnd('\x1a', '\0')
            .Replace("\r\n", "\n").Replace('\r', '\n').Replace('\u00a0', ' ').Replace('\ufffd', Undecodable);
    }
}
