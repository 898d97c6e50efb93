using System.Globalization;
using System.Text;

namespace Pagetide.Core.Text;

/// <summary>Keeps text that someone else chose from forging a log line or driving a terminal.</summary>
internal static class SafeText
{
    /// <summary>Writes control, format and line-breaking characters as escapes, and cuts overlong text.</summary>
    public static string Escape(string text, int maxLength = 200)
    {
        StringBuilder safe = new();
        foreach (Rune rune in text.EnumerateRunes())
        {
            if (safe.Length >= maxLength)
            {
                return safe.Append("...").ToString();
            }

            bool acts = Rune.GetUnicodeCategory(rune) is UnicodeCategory.Control or UnicodeCategory.Format
                or UnicodeCategory.LineSeparator or UnicodeCategory.ParagraphSeparator;
            safe.Append(!acts ? rune.ToString() : rune.IsAscii ? $"\\x{rune.Value:x2}" : $"\\u{rune.Value:x4}");
        }

        return safe.ToString();
    }

    /// <summary>One word for bash, whatever bytes a file's name has.</summary>
    public static string ForShell(byte[] name)
    {
        static bool IsPlain(byte letter) => char.IsAsciiLetterOrDigit((char)letter) || "/._-+@:,="u8.Contains(letter);
        string word = string.Concat(
            name.Select(letter => IsPlain(letter) || letter == ' ' ? $"{(char)letter}" : $"\\x{letter:x2}"));
        return Array.TrueForAll(name, IsPlain) ? word : $"$'{word}'";
    }
}
